import { z } from 'zod';
import { suggest } from '../../../base/errors/suggest.ts';
import { isJsonObject } from '../../agents/json.ts';
import { type Checks, sayMissing } from '../checking/check-value.ts';
import { tidy, tidyObject, withNulls } from '../extracting/tidy.ts';
import { scalarsOf } from '../extracting/tree.ts';
import type { Draft, ExtractedField } from '../extraction.ts';

/** `true` accepts, `false` rejects, and an object accepts with those fields replaced. `null` removes a field. */
export type ReviewAnswer<Given = Record<string, unknown>> = boolean | { [Key in keyof Given]?: Given[Key] | null };

/** Checks each corrected field by its own schema. With `complete` false, the value cannot be accepted as it stands. */
export function answerSchema({ schema, outline }: Checks, complete: boolean): z.ZodType<ReviewAnswer> {
  return z.custom<ReviewAnswer>().superRefine(async (answer, ctx) => {
    const refuse = (message: string, path: PropertyKey[] = []): void =>
      ctx.addIssue({ code: 'custom', message: message.replace(/\.$/, ''), path });
    if (answer === true && !complete) return refuse('some fields are missing or invalid. Correct them, or reject it');
    if (typeof answer === 'boolean') return;
    if (!isJsonObject(answer)) return refuse('give true, false, or corrected fields such as {"total": 12.5}');
    for (const [key, given] of Object.entries(answer)) {
      if (!outline.keys.includes(key)) {
        refuse(`there is no such field. ${suggest(key, outline.keys)}`, [key]);
        continue;
      }
      const field = outline.child(key);
      const value = withNulls(tidy(given, field), field) ?? (field.takes('null') ? null : undefined);
      const { error } = await z.safeParseAsync(schema.shape[key], value, { error: sayMissing });
      for (const { message, path } of error?.issues ?? []) refuse(message, [key, ...path]);
    }
  });
}

/** A form sends back every field, so only what differs counts as the person's. That loses its place and its doubts. */
export function correct(draft: Draft, corrections: Record<string, unknown>, { outline }: Checks): Draft {
  const value = tidyObject({ ...draft.value, ...corrections }, outline);
  const now = scalarsOf(value);
  const fields = new Map<string, ExtractedField>();
  for (const path of new Set([...now.keys(), ...Object.keys(draft.fields)])) {
    const [before, after = null] = [draft.fields[path], now.get(path)];
    fields.set(path, before?.value === after ? before : { value: after, corrected: true });
  }
  const doubts = draft.doubts.filter(({ field = '' }) => !fields.get(field)?.corrected);
  return { value, fields: Object.fromEntries(fields), doubts };
}
