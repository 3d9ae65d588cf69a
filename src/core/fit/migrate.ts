import { messageOf, PerdureError } from '../../base/errors/perdure-error.ts';
import { parse } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { encode, isPlain } from '../../base/values/encode.ts';
import type { WireObject } from '../../base/values/wire.ts';
import type { Definition } from '../../graph/definition.ts';
import { fitState, keyMisfit, versionMisfit } from './fit.ts';

/**
 * A stored state, brought up to today's graph. Keys that it lacks are left for the caller, whose input may give them.
 *
 * @throws `STATE_MISMATCH`. The stored state is not touched, so a mended `migrate` gets another go at it.
 */
export async function migrate(graph: Definition, stored: WireObject, version: number): Promise<WireObject> {
  const mismatch = (problem: string, cause?: unknown): PerdureError =>
    new PerdureError('STATE_MISMATCH', `The stored state does not fit graph "${graph.name}": ${problem}`, { cause });
  const newer = versionMisfit(graph, version);
  if (newer) throw new PerdureError('NOT_SERVED', newer);

  const { misfit, missing } = await fitState(graph, stored);
  if (version === graph.version && !misfit) return stored;
  if (!graph.migrate) {
    const onlyLacksKeys = version === graph.version && missing.length > 0 && !keyMisfit(graph, Object.keys(stored));
    if (onlyLacksKeys) return stored;
    throw mismatch(
      `${misfit ?? `it has version ${version}, not ${graph.version}`}. Give the graph a "migrate" function.`,
    );
  }

  try {
    const migrated = await graph.migrate(decode(stored) as Record<string, unknown>, version);
    if (!isPlain(migrated)) throw new Error('it must return the whole state.');
    const state: WireObject = {};
    for (const [key, value] of Object.entries(migrated)) {
      if (value === undefined) continue;
      const channel = graph.channels[key];
      if (!channel) throw new Error(`it returned "${key}", which is not in the state.`);
      const parsed = await parse(channel.schema, value, { code: 'STATE_MISMATCH', subject: 'its result' }, [key]);
      state[key] = encode(parsed, 'STATE_MISMATCH', [key]);
    }
    return state;
  } catch (error) {
    throw mismatch(`"migrate" failed: ${messageOf(error)}`, error);
  }
}
