import type { LanguageModel } from 'ai';
import type { Duration } from '../../graph/duration.ts';
import { COUNT, checkOptions, DURATION, OBJECT, type Rule } from '../../graph/option-rules.ts';
import type { Awaitable } from '../../graph/state-types.ts';

type SdkModel = Exclude<LanguageModel, string>;

export interface ModelSettings {
  /** An AI SDK language model, or a function that gives one each time it is needed. */
  model: SdkModel | (() => Awaitable<SdkModel>);
  temperature?: number;
  maxOutputTokens?: number;
  providerOptions?: Record<string, Record<string, unknown>>;
  /** What a million tokens cost, in any one currency. Without it, a call's cost is not counted. */
  price?: { input: number; output: number };
  /** How long the stream may be silent before the call is given up and retried, 2 minutes unless set. */
  stallTimeout?: Duration;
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

const RULES: Record<keyof ModelSettings, Rule> = {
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
};

export function settingsOf(model: Model): ModelSettings {
  if (isSdkModel(model)) return { model };
  checkOptions('A model', model, RULES, ['model']);
  return model;
}
