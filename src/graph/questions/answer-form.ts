import type { z } from 'zod';

const FORM = Symbol.for('perdure.form');

type Form = (input: never) => Record<string, unknown>;

/** Has each question show a JSON Schema of its own, such as one with defaults. The zod schema still judges answers. */
export function withForm<Schema extends z.ZodType>(answer: Schema, form: Form): Schema {
  return Object.assign(answer, { [FORM]: form });
}

export function formOf(answer: z.ZodType, input: unknown): Record<string, unknown> | undefined {
  return (answer as { [FORM]?: Form })[FORM]?.(input as never);
}
