import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: (() => void) | undefined = globalThis.gc;

/**
 * Frees what is no longer used, now. V8 goes by how fast a process allocates, and one that waits for pages hardly does,
 * so it would hold the dead copies of a file for up to a minute.
 */
export function collectGarbage(): void {
  if (!collect) {
    // The flag gives `gc` to each context that is made while it is set, which is this one alone.
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('globalThis.gc') as typeof collect;
    setFlagsFromString('--no-expose-gc');
  }
  collect?.();
}
