import { PerdureError } from '../../base/errors/perdure-error.ts';

/** Schemas and codecs recurse, and must not run out of stack. */
const MAX_DEPTH = 100;
const [QUOTE, BACKSLASH, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');

/** A request's JSON, or `undefined` when it has no body. The bytes are counted as they come, whatever a header says. */
export async function readJson(request: Request, maxBytes: number): Promise<unknown> {
  const bytes = await readBytes(request, maxBytes);
  if (bytes.length === 0) return undefined;
  if (!/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(request.headers.get('content-type') ?? ''))
    throw new PerdureError('UNSUPPORTED_MEDIA_TYPE', 'Send JSON, with the header "Content-Type: application/json".');
  if (isTooDeep(bytes)) throw new PerdureError('INVALID_REQUEST', `The body is nested more than ${MAX_DEPTH} deep.`);
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch (error) {
    const where = /at position \d+/.exec(String(error))?.[0];
    throw new PerdureError('INVALID_REQUEST', `The body is not valid JSON in UTF-8${where ? `, ${where}` : ''}.`);
  }
}

async function readBytes({ body, headers }: Request, maxBytes: number): Promise<Buffer> {
  const tooLarge = (): PerdureError =>
    new PerdureError(
      'PAYLOAD_TOO_LARGE',
      `The body is over ${maxBytes} bytes. Send less, or raise the server's limit.`,
    );
  if (Number(headers.get('content-length')) > maxBytes) throw tooLarge();
  const chunks: Uint8Array[] = [];
  let size = 0;
  // Cancelling the body would close the connection before the refusal is sent.
  for await (const chunk of body?.values({ preventCancel: true }) ?? []) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function isTooDeep(json: Buffer): boolean {
  for (let at = 0, depth = 0, inText = false; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) inText = !inText;
    else if (inText) at += byte === BACKSLASH ? 1 : 0;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if ((byte === OPEN_LIST || byte === OPEN_OBJECT) && ++depth > MAX_DEPTH) return true;
  }
  return false;
}
