import { langChainAdvice } from '../../../base/errors/langchain-advice.ts';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { checkOptions, either, FUNCTION, type Rule, SCHEMA, TEXT } from '../../../base/option-rules.ts';
import type { MessageInput } from '../messages/message.ts';
import { answerOf } from '../messages/parts.ts';
import { type OutputSetting, typedOutput } from '../typed-output.ts';
import { MODEL, type Model, settingsOf } from './model.ts';
import { type ModelContext, streamModel } from './stream-model.ts';

export interface CallOptions<Output> {
  model: Model;
  instructions?: string;
  /** One user's message, or a conversation. */
  prompt: string | readonly MessageInput[];
  output?: OutputSetting<Output>;
}

const PROMPT: Rule = [(prompt) => !langChainAdvice(prompt), 'text, or a list of { role, content }'];
const RULES = { model: MODEL, instructions: TEXT, prompt: PROMPT, output: either(SCHEMA, FUNCTION) };

/**
 * One model call in a node of your own, with streaming, usage and errors as in an agent. It gives the text, or the typed
 * output. An answer off the schema throws `INVALID_OUTPUT`, which the node's retries cover.
 *
 * @example
 * .addNode('title', async ({ text }, ctx) => ({ title: await callModel(ctx, { model, prompt: `Title this: ${text}` }) }))
 */
export async function callModel<Output = string>(ctx: ModelContext, options: CallOptions<Output>): Promise<Output> {
  checkOptions('callModel()', options, RULES, ['model', 'prompt']);
  const { model, prompt } = options;
  const output = options.output && typedOutput(options.output, 'callModel()');
  const instructions = [options.instructions, output?.guidance].filter(Boolean).join('\n\n');
  const messages = typeof prompt === 'string' ? [{ role: 'user', content: prompt } as const] : prompt;
  const request = { instructions, messages, tools: [], schema: output?.schema };
  const text = answerOf(await streamModel(settingsOf(model), request, ctx, 'single'));
  const read = output ? await output.read(text) : { value: text as Output };
  if ('value' in read) return read.value;
  throw new PerdureError('INVALID_OUTPUT', `The model's answer is not valid: ${read.problem}`, { retryable: true });
}
