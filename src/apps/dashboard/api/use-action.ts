import { useRef, useState } from 'preact/hooks';
import { type ApiError, randomId, toApiError } from './request.ts';

export interface Action {
  busy: boolean;
  error?: ApiError;
  /** Does nothing while another is under way. */
  run(work: () => Promise<void>): void;
  /** An idempotency key that stays the same while the same body is tried again, so a lost reply starts nothing twice. */
  keyFor(body: unknown): string;
}

/** Something that a person asks the server to do. */
export function useAction(): Action {
  const [state, setState] = useState<{ busy: boolean; error?: ApiError }>({ busy: false });
  const tried = useRef<{ busy?: boolean; body?: string; key?: string }>({}).current;
  return {
    ...state,
    async run(work) {
      if (tried.busy) return;
      tried.busy = true;
      setState({ busy: true });
      const error = await work().then(() => undefined, toApiError);
      tried.busy = false;
      if (!error?.passing) tried.key = undefined;
      setState({ busy: false, error });
    },
    keyFor(body) {
      const text = JSON.stringify(body);
      if (tried.key === undefined || tried.body !== text) tried.key = randomId();
      tried.body = text;
      return tried.key;
    },
  };
}
