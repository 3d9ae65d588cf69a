import type { Media, Message } from './message.ts';

const NOT_TEXT = /^(image\/(?!svg)|audio\/|video\/|application\/pdf)/;
const BASE64 = /^[\w+/\s-]*={0,2}\s*$/;

/** What names one of a message's files, in `omitted`. */
export function fileKey({ id }: Pick<Message, 'id'>, index: number): string {
  return `${id}/${index}`;
}

/** A message with its text files in its text, which every model reads, and a note in place of each file that is `refused`. */
export function withFilesAsText(message: Message, refused: Pick<ReadonlySet<string>, 'has'> = new Set()): Message {
  if (!message.media) return message;
  const texts = [message.content];
  const media: Media[] = [];
  // Providers take no file from an assistant, and would be left with an empty message.
  const alone = message.role === 'assistant' && !message.content.trim();
  for (const [index, file] of message.media.entries()) {
    const name = `${file.filename ? `${JSON.stringify(file.filename)}, ` : ''}${file.mediaType}`;
    const text = textIn(file);
    if (text !== undefined) texts.push(`[File: ${name}]\n${text}\n[End of file]`);
    else if (alone || refused.has(fileKey(message, index)))
      texts.push(`[A file (${name}) is left out here: it could not be given to you.]`);
    // Text at a URL is fetched by the SDK or the provider, and more of them take it by this type.
    else media.push(file.mediaType.startsWith('text/') ? { ...file, mediaType: 'text/plain' } : file);
  }
  return { ...message, content: texts.filter(Boolean).join('\n\n'), media };
}

/** A file's bytes, unless it is at a URL. */
export function bytesOf({ data }: Media): Uint8Array | undefined {
  if (typeof data !== 'string') return data;
  const base64 = data.replace(/^data:[^,]*;base64,/, '');
  return BASE64.test(base64) ? Buffer.from(base64, 'base64') : undefined;
}

/** The bytes decide where the type does not say text: browsers on Windows give a CSV file the type of Excel's. */
function textIn(file: Media): string | undefined {
  const bytes = NOT_TEXT.test(file.mediaType) ? undefined : bytesOf(file);
  if (!bytes) return undefined;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder('utf-16le').decode(bytes);
  try {
    return bytes.some((byte) => byte < 9) ? undefined : new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return file.mediaType.startsWith('text/') ? Buffer.from(bytes).toString('latin1') : undefined;
  }
}
