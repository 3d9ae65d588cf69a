import type { z } from 'zod';
import { canonical, fingerprint, type Parsed, partsOf, type Transformed } from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import { isPlain } from '../../base/values/encode.ts';
import type { WireObject } from '../../base/values/wire.ts';

/**
 * The stored values that `migrate` may have left in one key. They were parsed when they were written, and are not
 * transformed again. A key that is new to the state has kept a value if it took over that of a key that is gone.
 */
export async function keptByMigration(
  schema: z.ZodType,
  key: string,
  stored: WireObject,
  migrated: Record<string, unknown>,
): Promise<Transformed> {
  const renamed = (old: string): boolean =>
    migrated[old] === undefined && canonical(decode(stored[old])) === canonical(migrated[key]);
  const source = Object.hasOwn(stored, key) ? key : Object.keys(stored).find(renamed);
  const kept = new Set<string>();
  for (const part of source === undefined ? [] : partsOf([schema, decode(stored[source])])) {
    const print = fingerprint(part);
    if (print !== undefined && !(await predatesTransform(part))) kept.add(print);
  }
  return kept;
}

/** Whether today's schema turns the value into another type, which shows that its transform is newer than the value. */
async function predatesTransform([schema, value]: Parsed): Promise<boolean> {
  const result = await schema.safeParseAsync(value).catch(() => undefined);
  return result?.success === true && typeOf(result.data) !== typeOf(value);
}

function typeOf(value: unknown): string {
  return isPlain(value) ? Object.keys(value).sort().join() : Object.prototype.toString.call(value);
}
