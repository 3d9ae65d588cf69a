import { PerdureError } from '../../base/errors/perdure-error.ts';

const LONGEST_WAIT = 25_000;

/** What a promise gives, or `undefined` if that takes too long. The work goes on either way. */
export function within<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Bounds a call that needs a worker, so that the caller gets a response before a proxy would time out. */
export async function unlessStuck<T>(work: Promise<T>): Promise<T> {
  const settled = await within(LONGEST_WAIT, Promise.all([work]));
  if (settled) return settled[0];
  throw new PerdureError(
    'STILL_PENDING',
    'This waits for a worker, or for running nodes to finish. It may still take effect, so look before you send it again.',
  );
}
