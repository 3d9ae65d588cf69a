// A tool that has returned has had its effect. So nothing here throws, whatever it returned: an error would run it again.
import { messageOf } from '../../../base/errors/perdure-error.ts';
import { redactText } from '../../../base/errors/redact.ts';
import { startOf } from '../../../base/text.ts';
import { withStepNumbers } from '../../../graph/context/released-step.ts';
import type { Message } from '../messages/message.ts';

const MOST_DEPTH = 200;
/** Without a blob store, a result must leave room in Temporal's 2 MiB for the rest of the conversation. */
const MOST_BYTES = 512 * 1024;

/**
 * A result as a value that can be stored. An instance of some class is taken as its JSON, which is all that the model
 * would see of it. What has no JSON is named in its place.
 */
export function storableResult(value: unknown, ancestors: readonly unknown[] = []): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') {
    const number = withStepNumbers(value);
    return typeof number === 'number' ? number : undefined;
  }
  if (typeof value !== 'object' || value === null) return value;
  if (ancestors.includes(value)) return '[a circular reference]';
  if (ancestors.length >= MOST_DEPTH) return '[nested too deep]';
  const path = [...ancestors, value];
  const inner = (item: unknown): unknown => storableResult(item, path);
  return readOrSay(() => {
    if (value instanceof Date || value instanceof Uint8Array) return value;
    if (Array.isArray(value)) return Array.from(value, inner);
    if (value instanceof Set) return new Set([...value].map(inner));
    if (value instanceof Map) return new Map([...value].map(([key, item]) => [inner(key), inner(item)]));
    const json = 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : value;
    if (json !== value) return inner(json);
    const fields = Object.keys(value).map((key) => [key, readOrSay(() => inner(Reflect.get(value, key)))]);
    const said = value instanceof Error && { name: value.name, message: redactText(value.message) };
    return { ...said, ...Object.fromEntries(fields) };
  });
}

function readOrSay(read: () => unknown): unknown {
  try {
    return read();
  } catch (error) {
    return `[could not be read: ${redactText(startOf(messageOf(error), 200))}]`;
  }
}

/** As much of a result as a run with no blob store can keep. */
export function withinPayload(message: Message): Message {
  const { media = [], ...plain } = message;
  // Bytes are stored as base64.
  const filesSize = media.reduce((sum, { data }) => sum + data.length * (typeof data === 'string' ? 1 : 4 / 3), 0);
  const keepsFiles = filesSize <= 2 * MOST_BYTES;
  const { content } = message;
  let kept = startOf(content, MOST_BYTES);
  while (Buffer.byteLength(JSON.stringify(kept)) > MOST_BYTES) kept = startOf(kept, Math.floor(kept.length * 0.9));
  const notes = [
    kept.length < content.length &&
      `[The tool ran. Its result of ${content.length} characters was too large to store, and only these first ${kept.length} were kept.]`,
    !keepsFiles && '[The tool ran. The files in its result were too large to store.]',
  ];
  return { ...(keepsFiles ? message : plain), content: [...notes.filter(Boolean), kept].join('\n') };
}
