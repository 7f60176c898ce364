import { withQuery } from './url.ts';

// Names go in the query, as they can hold what a path cannot.

export const routeLink = (id: string) => withQuery('/routes/detail', { id });

export const serviceLink = (serviceId: string) => withQuery('/services/instances', { serviceId });

export const instanceLink = ({ serviceId, id }: { serviceId: string; id: string }) =>
  withQuery('/services/instances/detail', { serviceId, id });

export const breakerLink = (name: string) => withQuery('/breakers', { search: name });
