import type { z } from 'zod';
import type { Duration } from '../../base/duration.ts';
import { COUNT, DURATION, either, FUNCTION, isSchema, OBJECT, type Rule, TEXT } from '../../base/option-rules.ts';
import { PASSED_RULES, type PassedOptions } from '../../graph/generated-graph.ts';
import type { RetryPolicy } from '../../graph/nodes/node-options.ts';
import { ROLES } from '../../graph/questions/question.ts';
import { MODEL, type Model, type ModelSettings, settingsOf } from '../agents/models/model.ts';
import { modelFromEnv } from '../agents/models/model-from-env.ts';
import { variable } from '../agents/models/variables.ts';
import type { Check } from './checking/check-value.ts';
import { READING_RULES, type ReadingOptions } from './reading/reading-nodes.ts';

export interface ExtractorOptions<Schema extends z.ZodObject = z.ZodObject> extends ReadingOptions, PassedOptions {
  name: string;
  /** What to find. Mark a field that is judged and not printed, such as a category, with `.meta({ inferred: true })`. */
  schema: Schema;
  /** What the model should know beyond the schema's descriptions. The rules take none. */
  instructions?: string;
  /** Unless set, the one in the worker's `PERDURE_MODEL`, or else the invoice rules. `false` always means the rules. */
  model?: Model | false;
  /** How your documents write a date such as 03/04/2026. Unless set, that is a doubt where nothing else in them tells. */
  dateOrder?: 'day-first' | 'month-first';
  /** Checks of your own, on a value that fits the schema. A person may overrule them, unlike the schema. */
  check?: Check<z.output<Schema>>;
  /** When to ask a person, `on-doubt` unless set. With `never`, doubts stay in the result. */
  review?: 'always' | 'on-doubt' | 'never';
  /** Only an answer from one of these roles is taken. */
  reviewRoles?: readonly string[];
  /** The most characters that a model is given at once, 24,000 unless set. A page is never split. */
  maxPartLength?: number;
  /** For model calls: 5 attempts of 10 minutes unless set. */
  retry?: RetryPolicy;
  timeout?: Duration;
}

export function isObjectSchema(value: unknown): value is z.ZodObject {
  return isSchema(value) && 'shape' in value && Object.keys(value.shape as object).length > 0;
}

export const EXTRACTOR_RULES: Record<keyof ExtractorOptions, Rule> = {
  ...READING_RULES,
  ...PASSED_RULES,
  name: TEXT,
  schema: [isObjectSchema, 'a z.object() with at least one field, and no transform() of the whole'],
  instructions: TEXT,
  model: either(MODEL, [(value) => value === false, 'false']),
  dateOrder: [(value) => value === 'day-first' || value === 'month-first', '"day-first" or "month-first"'],
  check: FUNCTION,
  review: [(value) => ['always', 'on-doubt', 'never'].includes(value as string), '"always", "on-doubt" or "never"'],
  reviewRoles: ROLES,
  maxPartLength: COUNT,
  retry: OBJECT,
  timeout: DURATION,
};

/** Whether a run that begins in this process uses a model. */
export function hasModel(given: ExtractorOptions['model']): boolean {
  return given === undefined ? variable('PERDURE_MODEL') !== undefined : given !== false;
}

export function modelOf(given: ExtractorOptions['model']): ModelSettings {
  return given ? settingsOf(given) : modelFromEnv();
}
