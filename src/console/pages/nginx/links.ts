import type { Rollout } from '../../../nginx/manager/api-types.ts';
import { path, withQuery } from '../../lib/url.ts';

export const groupLink = (group: string, page = '') => path`/nginx/groups/${group}` + (page && `/${page}`);

export const nodeLink = (node: string) => path`/nginx/nodes/${node}`;

export const rolloutLink = ({ group, id }: Rollout) => groupLink(group, path`history/rollouts/${id}`);

export const releaseLink = (group: string, release: number) =>
  groupLink(group, `history/releases/${release}`);

export const fileLink = (group: string, file: string, line?: number) =>
  withQuery(groupLink(group, 'files'), { file, line });

export const NGINX_CRUMB = { href: '/nginx', label: 'nginx' };
