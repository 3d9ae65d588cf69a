import type { WireObject } from '../values/wire.ts';
import { call } from './call.ts';
import { REDUCERS } from './protocol/names.ts';
import type { Run } from './run.ts';
import type { Folded } from './steps/entries.ts';

/** Has custom reducers fold a step's writes. What comes back is a patch, never the whole value. */
export function fold(run: Run, writes: WireObject): Promise<Folded> {
  return call(run, {
    node: REDUCERS,
    request: { action: 'fold', input: writes },
    needsState: true,
    local: true,
    impatient: run.over,
  });
}
