import type { z } from 'zod';
import { messageOf } from '../../base/errors/perdure-error.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import { jsonIn } from './json.ts';
import { type JsonSchema, jsonSchemaOf, parseLeniently } from './json-schema.ts';

/** What to make of a model's answer: a schema that also guides it, or a function of its text that throws to refuse. */
export type OutputSetting<Output> = z.ZodType<Output> | ((text: string) => Awaitable<Output>);

export interface TypedOutput<Output> {
  schema?: JsonSchema;
  /** What to add to the model's instructions. */
  guidance?: string;
  read(text: string): Promise<{ value: Output } | { problem: string }>;
}

export function typedOutput<Output>(setting: OutputSetting<Output>, owner: string): TypedOutput<Output> {
  if (typeof setting === 'function') {
    return {
      async read(text) {
        try {
          return { value: await setting(text) };
        } catch (error) {
          return { problem: messageOf(error) };
        }
      },
    };
  }
  const schema = jsonSchemaOf(setting, `The output of ${owner}`);
  return {
    schema,
    guidance: `Give your final answer as JSON that fits this JSON Schema, and as nothing else:\n${JSON.stringify(schema)}`,
    async read(text) {
      let refused: { problem: string } | undefined;
      for (const candidate of jsonIn(text)) {
        const read = await parseLeniently(setting, candidate);
        if ('value' in read) return read;
        refused ??= read;
      }
      const bare = schema.type === 'string' ? await parseLeniently(setting, text.trim()) : undefined;
      return bare ?? refused ?? { problem: 'It holds no complete JSON.' };
    },
  };
}
