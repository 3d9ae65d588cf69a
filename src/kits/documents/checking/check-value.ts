import { z } from 'zod';
import { formatPath } from '../../../base/errors/path.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import { withNulls } from '../extracting/tidy.ts';
import type { Doubt } from '../extraction.ts';
import type { Outline } from '../outline.ts';
import { sumDoubts } from './sums.ts';

/** Gives a sentence for each thing that a person should check. What is `false` or `undefined` is passed over. */
export type Check<Value> = (value: Value) => Awaitable<Said | readonly Said[]>;
type Said = string | false | undefined;

export interface Checks {
  schema: z.ZodObject;
  outline: Outline;
  check?: Check<Record<string, unknown>>;
}

/** All that is wrong with a value, whatever the document says. A person may overrule any doubt but the `mismatches`. */
export async function checkValue(
  value: Record<string, unknown>,
  { schema, outline, check }: Checks,
): Promise<{ doubts: Doubt[]; mismatches: Doubt[] }> {
  const parsed = await schema.safeParseAsync(withNulls(value, outline), { error: sayMissing });
  const mismatches = (parsed.error?.issues ?? []).map(({ path, message }) => ({
    ...(path.length > 0 && { field: formatPath(path) }),
    message: sentence(message),
  }));
  const own = parsed.success ? [await check?.(parsed.data)].flat() : [];
  const said = [Object.keys(value).length === 0 && "None of the schema's fields was found in the document.", ...own];
  const others = said.flatMap((message) => (message ? [{ message: String(message) }] : []));
  return { mismatches, doubts: [...mismatches, ...sumDoubts(value), ...others] };
}

/** The value as the schema gives it, or if it does not fit, those of its fields that do. */
export async function parseValue(
  value: Record<string, unknown>,
  { schema, outline }: Checks,
): Promise<Record<string, unknown>> {
  const given = withNulls(value, outline) as Record<string, unknown>;
  const whole = await schema.safeParseAsync(given);
  if (whole.success) return whole.data;
  const fitting: [string, unknown][] = [];
  for (const [key, field] of Object.entries(schema.shape)) {
    const { data } = await z.safeParseAsync(field, given[key]);
    if (data !== undefined) fitting.push([key, data]);
  }
  return Object.fromEntries(fitting);
}

export function sayMissing({ input }: { input?: unknown }): string | undefined {
  return input === undefined ? 'It is required, and missing.' : undefined;
}

function sentence(message: string): string {
  return /[.!?]$/.test(message) ? message : `${message}.`;
}
