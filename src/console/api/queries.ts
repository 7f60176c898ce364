import {
  keepPreviousData,
  QueryClient,
  useMutation,
  useQuery,
  type UseQueryResult,
} from '@tanstack/react-query';
import { messageOf } from '../../runtime/errors.ts';
import { confirm, type Question } from '../ui/confirm.tsx';
import { toast } from '../ui/toasts.tsx';
import { api } from './client.ts';
import { session } from './session.ts';

/** How often live figures are asked for. A hidden tab asks for nothing. */
export const LIVE = 2000;

// The gateway may be on this machine, so the browser's idea of being offline does not count.
export const queryClient = new QueryClient({
  defaultOptions: { queries: { retry: false, networkMode: 'always' }, mutations: { networkMode: 'always' } },
});

session.subscribe(() => {
  if (session.get().state === 'out') queryClient.clear();
});

interface ApiOptions {
  /** Milliseconds between refreshes. */
  every?: number;
  /** Shows the last url's answer while this one's loads, as suits paging and searching. */
  keepPrevious?: boolean;
}

/** GETs JSON. Without a url it waits. */
export function useApi<T>(
  url: string | undefined,
  { every, keepPrevious }: ApiOptions = {},
): UseQueryResult<T> {
  return useQuery({
    queryKey: [url],
    queryFn: ({ signal }) => api.get<T>(url ?? '', { signal }),
    enabled: url !== undefined,
    refetchInterval: every,
    placeholderData: keepPrevious ? keepPreviousData : undefined,
  });
}

interface ActionOptions<Input, Result> {
  run: (input: Input) => Promise<Result>;
  /** Asked first. */
  confirm?: (input: Input) => Question | undefined;
  /** A toast's text. */
  done?: string | ((result: Result, input: Input) => string);
  onSuccess?: (result: Result, input: Input) => void;
  /** The caller shows `error` itself, so there is no toast for it. */
  inlineError?: boolean;
}

export interface Action<Input> {
  start: (input: Input) => void;
  isPending: boolean;
  error: Error | null;
  reset: () => void;
}

/** A change: it asks first, tells how it went, and refreshes what is on the screen. */
export function useAction<Input = void, Result = unknown>(
  options: ActionOptions<Input, Result>,
): Action<Input> {
  const { run, done, onSuccess, inlineError } = options;
  const { mutate, isPending, error, reset } = useMutation({
    mutationFn: (input: Input) => run(input),
    onSuccess(result, input) {
      if (done) toast(typeof done === 'string' ? done : done(result, input));
      onSuccess?.(result, input);
    },
    onError(error) {
      if (!inlineError) toast(messageOf(error), 'bad');
    },
    onSettled: () => queryClient.invalidateQueries(),
  });
  async function start(input: Input) {
    const question = options.confirm?.(input);
    if (!question || (await confirm(question))) mutate(input);
  }
  return { start: (input) => void start(input), isPending, error, reset };
}
