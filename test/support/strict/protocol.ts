import { createHash } from 'node:crypto';

/** A piece of a reply. Text alone stands for `{ text }`. Arguments given as text go out as they are. */
export type Part =
  | { text: string; phase?: 'commentary' | 'final_answer' }
  | { thinking: string }
  | { call: string; input?: object | string; id?: string }
  /** A web search that the provider runs itself. Chat Completions has none. */
  | { search: string };

export interface Answer {
  parts: Part[];
  finish?: 'length' | 'filter' | 'pause';
  /** `input` includes the cached tokens, and `output` the reasoning. */
  usage: { input: number; output: number; cacheRead?: number; cacheWrite?: number; reasoning?: number };
}

/** A message of a request, in the same form for every protocol. A call reads `[name]`, and a file `<media type>`. */
export interface Line {
  role: 'user' | 'assistant' | 'tool';
  text: string;
}

export interface Protocol {
  /** Why the provider would answer 400, if it would. */
  refusal(body): string | undefined;
  overflow: string;
  read(body): { system: string; messages: Line[]; tools: string[] };
  /** The events of the stream. `id` is different for each request. */
  events(answer: Answer, body, id: string): object[];
  ping: object;
  error(message: string, code?: string): object;
}

/** Signatures are digests of what they sign, so a mock can check one with no memory of having given it. */
export const digest = (value: unknown): string =>
  createHash('sha256')
    .update(JSON.stringify(value ?? null))
    .digest('hex')
    .slice(0, 16);

export const pieces = (text: string): string[] => text.match(text.length > 200 ? /.{1,500}/gsu : /.{1,6}/gsu) ?? [];

export const written = (input: object | string = {}): string =>
  typeof input === 'string' ? input : JSON.stringify(input);

export const hasRootUnion = (schema): boolean => ['anyOf', 'oneOf', 'allOf'].some((key) => key in schema);

const IMAGE_STARTS = { 'image/png': '\x89PNG', 'image/jpeg': '\xff\xd8', 'image/gif': 'GIF8', 'image/webp': 'RIFF' };

/** Anthropic's "Vision" and OpenAI's "Images and vision" list these four formats. Only the first bytes are looked at. */
export function isImage(mediaType: string, base64: string): boolean {
  return mediaType in IMAGE_STARTS && atob(base64).startsWith(IMAGE_STARTS[mediaType]);
}
