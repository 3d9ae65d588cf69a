interface ServerEvent {
  /** Empty unless the server named it. */
  name: string;
  data: string;
}

/**
 * A stream of server-sent events, in the batches in which they arrive. `EventSource` cannot send a key. An event that
 * the stream's end cuts short is dropped.
 */
export async function* readSse(body: ReadableStream<Uint8Array>): AsyncGenerator<ServerEvent[]> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let partial = '';
  let event: ServerEvent = { name: '', data: '' };
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = decoder.decode(chunk.value, { stream: true }).split('\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    const batch: ServerEvent[] = [];
    for (const line of lines) {
      if (line.startsWith('data:')) event.data += line.slice('data:'.length);
      else if (line.startsWith('event:')) event.name = line.slice('event:'.length).trim();
      else if (line.trim() === '' && event.data) {
        batch.push(event);
        event = { name: '', data: '' };
      }
    }
    if (batch.length > 0) yield batch;
  }
}
