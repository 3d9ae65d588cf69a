// The state keeps a tool's whole result. The model is sent the start of a long one, and a tool to read on with.
import { z } from 'zod';
import { endOf, startOf } from '../../../base/text.ts';
import { withFilesAsText } from '../messages/files.ts';
import type { Message } from '../messages/message.ts';
import { type Tool, tool } from '../tools/tool.ts';

const readSchema = z.object({
  id: z.string().describe('As the note at the end of the result gives it.'),
  from: z.int().min(0).describe('How many characters to skip.'),
});

/** Enough for the note that follows a piece, so that a page is not itself cut. */
const NOTE_ROOM = 220;

/** It has no node: `next` answers its calls from the conversation. Its name gives way to the agent's own tools. */
export function readerTool(taken: ReadonlyMap<string, unknown>): Tool {
  let name = 'read_result';
  while (taken.has(name)) name += '_';
  const description = 'Reads on in a tool result that was cut for its length.';
  return tool({ name, description, input: readSchema, execute: () => undefined });
}

/** The part of a result that begins at `from`, with a note on how to read on, in at most `length` characters. */
export function pageOf({ id, content }: Message, from: number, length: number, reader: string): string {
  const rest = endOf(content, Math.max(0, content.length - from));
  if (rest.length <= length) return rest || `The result has only ${content.length} characters.`;
  const page = startOf(rest, length - NOTE_ROOM);
  const end = content.length - rest.length + page.length;
  return `${page}\n[Cut after ${end} of ${content.length} characters. For more, call ${reader} with ${JSON.stringify({ id, from: end })}.]`;
}

/** What a call of the reader gives, or the reason why it gives nothing. */
export function readOn(
  messages: readonly Message[],
  input: unknown,
  length: number,
  reader: string,
): { page: string } | { problem: string } {
  const { data, error } = readSchema.safeParse(input);
  if (error) return { problem: `The arguments for tool "${reader}" are not valid:\n${z.prettifyError(error)}` };
  const result = messages.find(({ id, role }) => role === 'tool' && id === data.id);
  return result
    ? { page: pageOf(withFilesAsText(result), data.from, length, reader) }
    : { problem: `There is no result "${data.id}". Use the id in the note at the end of the result.` };
}
