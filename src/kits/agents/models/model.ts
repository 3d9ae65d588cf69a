import type { LanguageModel } from 'ai';
import type { Duration } from '../../../base/duration.ts';
import { langChainAdvice } from '../../../base/errors/langchain-advice.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, DURATION, FLAG, OBJECT, type Rule } from '../../../base/option-rules.ts';
import type { Awaitable } from '../../../graph/state/state-types.ts';
import { isJsonObject } from '../json.ts';

export type SdkModel = Exclude<LanguageModel, string>;

export type ToolChoice = 'auto' | 'none' | 'required' | { type: 'tool'; toolName: string };

export interface ModelSettings {
  /** An AI SDK language model, or a function that gives one for each call. Settings that it gives yield to these. */
  model: SdkModel | (() => Awaitable<Model>);
  temperature?: number;
  topP?: number;
  topK?: number;
  presencePenalty?: number;
  frequencyPenalty?: number;
  seed?: number;
  stopSequences?: readonly string[];
  maxOutputTokens?: number;
  /** A choice that forces a call holds until the model has made one for the request. It is then free to answer. */
  toolChoice?: ToolChoice;
  /** By name, tools that the provider runs itself, such as `{ web_search: anthropic.tools.webSearch_20250305() }`. */
  providerTools?: Readonly<Record<string, object>>;
  /** `false` to mark nothing for Claude's prompt cache. Other providers cache unasked. */
  promptCache?: boolean;
  providerOptions?: Record<string, Record<string, unknown>>;
  /**
   * What a million tokens cost, in any one currency. Without it, a call's cost is not counted. Input that is read from the
   * provider's cache, or written to it, costs as other input unless it has a price of its own.
   */
  price?: { input: number; output: number; cacheRead?: number; cacheWrite?: number };
  /** How long the stream may be silent before the call is given up and retried, 2 minutes unless set. */
  stallTimeout?: Duration;
  /** `false` for an endpoint that refuses a response schema. The instructions alone then ask for typed output. */
  structuredOutputs?: boolean;
  /** `false` for an endpoint that cannot stream some requests. The answer then comes whole, within `stallTimeout`. */
  stream?: boolean;
}

/** Any language model of the Vercel AI SDK, alone or with settings. */
export type Model = SdkModel | ModelSettings;

/** The settings for one call, with the model itself in place of a function. */
export type ResolvedModel = ModelSettings & { model: SdkModel };

const isSdkModel = (value: unknown): value is SdkModel =>
  typeof value === 'object' && value !== null && 'doStream' in value;
const isAmount = (value: unknown): boolean => Number.isFinite(value) && Number(value) >= 0;

export const MODEL: Rule = [
  (value) => isSdkModel(value) || (OBJECT[0](value) && 'model' in (value as object) && !langChainAdvice(value)),
  'an AI SDK language model, such as openai("gpt-5"), or modelFromEnv()',
];

export const RULES: Record<keyof ModelSettings, Rule> = {
  model: [(value) => isSdkModel(value) || typeof value === 'function', 'an AI SDK language model'],
  temperature: [isAmount, 'a number, 0 or more'],
  topP: [(value) => isAmount(value) && Number(value) <= 1, 'a number from 0 to 1'],
  topK: COUNT,
  presencePenalty: [Number.isFinite, 'a number'],
  frequencyPenalty: [Number.isFinite, 'a number'],
  seed: [Number.isSafeInteger, 'a whole number'],
  stopSequences: [(list) => Array.isArray(list) && list.every((text) => typeof text === 'string'), 'a list of strings'],
  maxOutputTokens: COUNT,
  toolChoice: [
    (value) =>
      isJsonObject(value)
        ? value.type === 'tool' && typeof value.toolName === 'string'
        : value === 'auto' || value === 'none' || value === 'required',
    '"auto", "none", "required" or { type: "tool", toolName }',
  ],
  providerTools: [
    (tools) =>
      isJsonObject(tools) &&
      Object.values(tools).every((one) => isJsonObject(one) && one.type === 'provider' && !one.execute),
    'by name, tools that the provider runs, such as { web_search: openai.tools.webSearch() }',
  ],
  promptCache: FLAG,
  providerOptions: OBJECT,
  price: [
    (value) =>
      isJsonObject(value) && [value.input, value.output, value.cacheRead ?? 0, value.cacheWrite ?? 0].every(isAmount),
    '{ input, output }, and perhaps cacheRead and cacheWrite',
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

export async function resolveModel({ model, ...rest }: ModelSettings): Promise<ResolvedModel> {
  if (typeof model !== 'function') return { ...rest, model };
  const given = await model();
  if (!MODEL[0](given))
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `A model's function must give ${MODEL[1]}.${langChainAdvice(given)}`,
    );
  const own = Object.entries(rest).filter(([, value]) => value !== undefined);
  return { ...(await resolveModel(settingsOf(given))), ...Object.fromEntries(own) };
}
