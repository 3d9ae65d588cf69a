import type { WireObject } from '../base/values/wire.ts';
import type { Folded } from '../core/machine/entries.ts';
import { REDUCERS } from '../core/protocol/names.ts';
import type { Run } from './run.ts';
import { call } from './tasks/call.ts';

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
