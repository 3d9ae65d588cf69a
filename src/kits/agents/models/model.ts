import type { LanguageModel } from 'ai';
import type { Duration } from '../../../base/duration.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, DURATION, FLAG, OBJECT, type Rule } from '../../../base/option-rules.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';

export type SdkModel = Exclude<LanguageModel, string>;

export interface ModelSettings {
  /** An AI SDK language model, or a function that gives one for each call. Settings that it gives yield to these. */
  model: SdkModel | (() => Awaitable<Model>);
  temperature?: number;
  maxOutputTokens?: number;
  providerOptions?: Record<string, Record<string, unknown>>;
  /** What a million tokens cost, in any one currency. Without it, a call's cost is not counted. */
  price?: { input: number; output: number };
  /** How long the stream may be silent before the call is given up and retried, 2 minutes unless set. */
  stallTimeout?: Duration;
  /** `false` for an endpoint that refuses a response schema. The instructions alone then ask for typed output. */
  structuredOutputs?: boolean;
  /** `false` for an endpoint that cannot stream some requests. The answer then comes whole, within `stallTimeout`. */
  stream?: boolean;
}

/** Any language model of the Vercel AI SDK, alone or with settings. */
export type Model = SdkModel | ModelSettings;

const isSdkModel = (value: unknown): value is SdkModel =>
  typeof value === 'object' && value !== null && 'doStream' in value;
const isAmount = (value: unknown): boolean => Number.isFinite(value) && Number(value) >= 0;

export const MODEL: Rule = [
  (value) => isSdkModel(value) || (OBJECT[0](value) && 'model' in (value as object)),
  'an AI SDK language model, such as openai("gpt-5"), or modelFromEnv()',
];

export const RULES: Record<keyof ModelSettings, Rule> = {
  model: [(value) => isSdkModel(value) || typeof value === 'function', 'an AI SDK language model'],
  temperature: [isAmount, 'a number, 0 or more'],
  maxOutputTokens: COUNT,
  providerOptions: OBJECT,
  price: [
    (value) =>
      OBJECT[0](value) && ['input', 'output'].every((key) => isAmount((value as Record<string, unknown>)[key])),
    '{ input, output }',
  ],
  stallTimeout: DURATION,
  structuredOutputs: FLAG,
  stream: FLAG,
};

export function settingsOf(model: Model): ModelSettings {
  if (isSdkModel(model)) return { model };
  checkOptions('A model', model, RULES, ['model']);
  return model;
}

/** The settings for one call, with the model itself in place of a function. */
export async function resolveModel({ model, ...rest }: ModelSettings): Promise<ModelSettings & { model: SdkModel }> {
  if (typeof model !== 'function') return { ...rest, model };
  const given = await model();
  if (!MODEL[0](given)) throw new PerdureError('INVALID_CONFIGURATION', `A model's function must give ${MODEL[1]}.`);
  const own = Object.entries(rest).filter(([, value]) => value !== undefined);
  return { ...(await resolveModel(settingsOf(given))), ...Object.fromEntries(own) };
}
