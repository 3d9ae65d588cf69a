import type { LanguageModelUsage } from 'ai';
import type { ModelSettings } from './model.ts';

/** `inputTokens` includes the cache's, and `outputTokens` the reasoning. */
export type CallUsage = {
  modelCalls: number;
  inputTokens: number;
  outputTokens: number;
  cacheReadTokens?: number;
  cacheWriteTokens?: number;
  reasoningTokens?: number;
  cost?: number;
};

/** What the requests of one call used and cost. A kind of token that they had none of is left out. */
export function usageOf(requests: readonly LanguageModelUsage[], price: ModelSettings['price']): CallUsage {
  const sum = (of: (usage: LanguageModelUsage) => number | undefined): number =>
    requests.reduce((total, usage) => total + (of(usage) ?? 0), 0);
  const inputTokens = sum((usage) => usage.inputTokens);
  const outputTokens = sum((usage) => usage.outputTokens);
  const read = sum((usage) => usage.inputTokenDetails.cacheReadTokens);
  const written = sum((usage) => usage.inputTokenDetails.cacheWriteTokens);
  const cost =
    price &&
    (Math.max(0, inputTokens - read - written) * price.input +
      read * (price.cacheRead ?? price.input) +
      written * (price.cacheWrite ?? price.input) +
      outputTokens * price.output) /
      1e6;
  return {
    modelCalls: 1,
    inputTokens,
    outputTokens,
    cacheReadTokens: read || undefined,
    cacheWriteTokens: written || undefined,
    reasoningTokens: sum((usage) => usage.outputTokenDetails.reasoningTokens) || undefined,
    cost,
  };
}
