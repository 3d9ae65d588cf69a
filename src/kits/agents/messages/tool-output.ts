import type { ToolResultPart } from 'ai';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { isJsonObject } from '../json.ts';
import { type Media, type Message, messageSchema } from './message.ts';

/** It is plain data, so that it can be cached, recorded as a step, and passed through hooks as any result is. */
export interface WithMedia<Result> {
  type: 'perdure.with-media';
  result: Result;
  media: Media[];
}

/**
 * A tool's result with images or other files, which the model is shown beside it.
 *
 * @example
 * execute: async ({ url }) => withMedia('The page.', [{ mediaType: 'image/png', data: await screenshot(url) }])
 */
export function withMedia<Result>(result: Result, media: readonly Media[]): WithMedia<Result> {
  const { data } = messageSchema.shape.media.safeParse(media);
  if (data) return { type: 'perdure.with-media', result, media: data };
  const message = 'withMedia() takes a result, and a list of { mediaType, data } whose data is bytes, base64 or a URL.';
  throw new PerdureError('INVALID_OUTPUT', message, { retryable: false });
}

/** Any tool's result, apart from the files that it may have. */
export function splitMedia(given: unknown): { result: unknown; media?: Media[] } {
  if (!isJsonObject(given) || given.type !== 'perdure.with-media') return { result: given };
  const { data: media } = messageSchema.shape.media.safeParse(given.media);
  return { result: given.result, ...(media?.length && { media }) };
}

/** A tool's result in one of the AI SDK's forms, as a value for a message. That is text, so it only names its files. */
export function readToolOutput(output: ToolResultPart['output']): {
  value: unknown;
  toolStatus?: Message['toolStatus'];
  /** Those files whose data is in the result. */
  media?: Media[];
} {
  if (output.type === 'execution-denied')
    return { value: output.reason ?? 'The call was rejected.', toolStatus: 'rejected' };
  if (output.type !== 'content')
    return { value: output.value, ...(output.type.startsWith('error') && { toolStatus: 'failed' }) };
  const lines = output.value.map((part) => {
    if (part.type === 'text') return part.text;
    if ('url' in part && !part.url.startsWith('data:')) return `[link: ${part.url}]`;
    return 'mediaType' in part ? `[file: ${part.mediaType}]` : '[file]';
  });
  const media = output.value.flatMap((part): Media[] => {
    if (!('data' in part)) return [];
    // Version 7 of the SDK wraps the data.
    const data: unknown = isJsonObject(part.data) && 'type' in part.data ? part.data.data : part.data;
    return typeof data === 'string' || data instanceof Uint8Array ? [{ mediaType: part.mediaType, data } as Media] : [];
  });
  return { value: lines.join('\n'), media };
}
