import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { type ApiError, request, toApiError } from './request.ts';
import { wait } from './wait.ts';

export interface Resource<T> {
  /** It stays through a reload and a failed one, and is the same object for as long as the server says the same. */
  data?: T;
  error?: ApiError;
  reload(): void;
}

export interface Freshness {
  /** Milliseconds between requests, while the tab is in view. */
  every?: number;
  /** It is read again whenever this changes. */
  version?: unknown;
}

const RETRY_MS = 2000;
const LEAST_GAP_MS = 250;

/** Reads `path`, with one request at a time however often it is asked to. With no path it reads nothing. */
export function useResource<T>(path: string | undefined, { every, version }: Freshness = {}): Resource<T> {
  const [read, setRead] = useState<{ path?: string; text?: string; error?: ApiError }>({});
  const rest = useRef(new AbortController());
  const interval = useRef(every);
  interval.current = every;
  const reload = (): void => rest.current.abort();
  useEffect(reload, [version, every]);

  useEffect(() => {
    if (path === undefined) return;
    const stop = new AbortController();
    const { signal } = stop;
    const loop = async (): Promise<void> => {
      let text: string | undefined;
      while (!signal.aborted) {
        rest.current = new AbortController();
        const woken = rest.current.signal;
        let error: ApiError | undefined;
        try {
          text = await (await request(path, { signal })).text();
        } catch (thrown) {
          error = toApiError(thrown);
        }
        if (signal.aborted) return;
        const next = { path, text, error };
        setRead((last) => (last.path === path && last.text === text && last.error === error ? last : next));
        await wait(LEAST_GAP_MS, signal);
        await wait(error?.passing ? RETRY_MS : (interval.current ?? 2 ** 31 - 1), woken);
      }
    };
    void loop();
    return () => {
      stop.abort();
      reload();
    };
  }, [path]);

  const { text, error } = read.path === path ? read : {};
  const data = useMemo((): T | undefined => (text === undefined ? undefined : JSON.parse(text)), [text]);
  return { data, error, reload };
}
