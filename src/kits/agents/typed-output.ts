import { isDeepStrictEqual } from 'node:util';
import type { z } from 'zod';
import { messageOf } from '../../base/errors/perdure-error.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';
import { jsonIn, withoutThinking } from './json.ts';
import { type JsonSchema, jsonSchemaOf, parseLeniently } from './json-schema.ts';

/** What to make of a model's answer: a schema that also guides it, or a function of its text that throws to refuse. */
export type OutputSetting<Output> = z.ZodType<Output> | ((text: string) => Awaitable<Output>);

export interface TypedOutput<Output> {
  schema?: JsonSchema;
  /** What to add to the model's instructions. */
  guidance?: string;
  read(text: string): Promise<{ value: Output } | { problem: string }>;
}

const AMBIGUOUS = 'It holds several JSON values that fit the schema, and they differ. Give only the one that you mean.';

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
      let found: { candidate: unknown; value: Output } | undefined;
      for (const candidate of jsonIn(text)) {
        if (found && isDeepStrictEqual(found.candidate, candidate)) continue;
        const read = await parseLeniently(setting, candidate);
        if ('problem' in read) refused ??= read;
        else if (found && !isDeepStrictEqual(found.value, read.value)) return { problem: AMBIGUOUS };
        else found ??= { candidate, ...read };
      }
      if (found) return { value: found.value };
      const bare = schema.type === 'string' ? await parseLeniently(setting, withoutThinking(text).trim()) : undefined;
      return bare ?? refused ?? { problem: 'It holds no complete JSON.' };
    },
  };
}
