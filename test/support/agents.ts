import { tool } from 'perdure/agents';
import { z } from 'zod';

export const say = (content: string, more = {}) => ({ messages: [{ role: 'user', content, ...more }] });
export const calls = (...toolCalls) => ({ toolCalls: toolCalls.map(([name, input]) => ({ name, input })) });

/** A conversation, or a prompt as a model was sent it, a line for each message. */
export function lines(messages): string[] {
  const text = (part) => part.text ?? part.output?.value ?? `[${part.toolName}]`;
  return messages.map(({ role, content, toolCalls = [], toolStatus }) => {
    const parts =
      typeof content === 'string' ? [content, ...toolCalls.map(({ name }) => `[${name}]`)] : content.map(text);
    return `${role}${toolStatus ? ` (${toolStatus})` : ''}: ${parts.filter(Boolean).join(' ')}`;
  });
}

export const adder = (more = {}) =>
  tool({
    name: 'add',
    description: 'Adds.',
    input: z.object({ a: z.number(), b: z.number() }),
    execute: ({ a, b }) => a + b,
    ...more,
  });
