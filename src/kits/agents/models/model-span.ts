// A span for each model call, with the names of OpenTelemetry's conventions for generative AI. It holds no message.
import { context, type Span, SpanKind } from '@opentelemetry/api';
import { startSpan } from '../../../platform/telemetry/spans.ts';
import type { ResolvedModel } from './model.ts';
import type { CallUsage } from './usage.ts';

/** The conventions' names, where they differ from the SDK's. */
const PROVIDER_NAMES = new Map([
  ['google', 'gcp.gemini'],
  ['azure', 'azure.ai.openai'],
  ['amazon-bedrock', 'aws.bedrock'],
  ['mistral', 'mistral_ai'],
  ['xai', 'x_ai'],
]);

export function startModelSpan(settings: ResolvedModel): Span {
  const { modelId, provider } = settings.model;
  const [name = provider] = provider.split('.');
  const attributes = {
    'gen_ai.operation.name': 'chat',
    'gen_ai.provider.name': PROVIDER_NAMES.get(name) ?? name,
    'gen_ai.request.model': modelId,
    'gen_ai.request.temperature': settings.temperature,
    'gen_ai.request.top_p': settings.topP,
    'gen_ai.request.top_k': settings.topK,
    'gen_ai.request.presence_penalty': settings.presencePenalty,
    'gen_ai.request.frequency_penalty': settings.frequencyPenalty,
    'gen_ai.request.seed': settings.seed,
    'gen_ai.request.max_tokens': settings.maxOutputTokens,
  };
  return startSpan(`chat ${modelId}`, { kind: SpanKind.CLIENT, attributes }, context.active());
}

export function recordReply(span: Span, finishReason: string, usage: CallUsage): void {
  span.setAttributes({
    'gen_ai.response.finish_reasons': [finishReason],
    'gen_ai.usage.input_tokens': usage.inputTokens,
    'gen_ai.usage.output_tokens': usage.outputTokens,
    'gen_ai.usage.cache_read.input_tokens': usage.cacheReadTokens,
    'gen_ai.usage.cache_creation.input_tokens': usage.cacheWriteTokens,
    'gen_ai.usage.reasoning.output_tokens': usage.reasoningTokens,
  });
}
