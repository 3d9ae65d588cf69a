import type { LanguageModelUsage, TextStreamPart, ToolSet } from 'ai';
import { endsRemark, type ReplyPart } from '../messages/parts.ts';
import type { LiveParts } from './live-parts.ts';

type Written = Extract<ReplyPart, { text: string }>;

export interface Ending {
  finishReason: string;
  rawFinishReason?: string;
  totalUsage: LanguageModelUsage;
}

/** Reads a model's stream to its end, adding to `parts` in the order in which they begin. */
export async function readStream(
  stream: AsyncIterable<TextStreamPart<ToolSet>>,
  parts: ReplyPart[],
  live: LiveParts,
  heard: () => void,
): Promise<Ending> {
  const open = new Map<string, Written>();
  /** The places of calls whose arguments are still coming. Some providers report every call only at the end. */
  const places = new Map<string, ReplyPart>();
  for await (const event of stream) {
    heard();
    if (event.type === 'error') throw event.error;
    const extras =
      'providerMetadata' in event && event.providerMetadata ? { providerOptions: event.providerMetadata } : {};
    const [, type, stage] = /^(text|reasoning)-(start|delta|end)$/.exec(event.type) ?? [];
    if ((type === 'text' || type === 'reasoning') && 'id' in event) {
      const key = `${type} ${event.id}`;
      const part = (stage !== 'start' && open.get(key)) || { type, text: '' };
      if (open.get(key) !== part) parts.push(part);
      open.set(key, Object.assign(part, extras));
      const delta = 'text' in event ? event.text : '';
      if (type === 'text' && delta && !part.text && endsRemark(parts.slice(0, parts.indexOf(part)))) live.endRemark();
      part.text += delta;
    }
    if (event.type === 'tool-input-start') {
      // Empty text holds the place, and comes to nothing if the call is never finished.
      const place: ReplyPart = { type: 'text', text: '' };
      places.set(event.id, place);
      parts.push(place);
    }
    if (event.type === 'tool-call') {
      const { toolCallId: id, toolName: name, input, providerExecuted } = event;
      const place = parts.indexOf(places.get(id) as ReplyPart);
      parts[place < 0 ? parts.length : place] = {
        type: providerExecuted ? 'provider-call' : 'tool-call',
        ...{ id, name, input, ...extras },
      };
    }
    if ((event.type === 'tool-result' || event.type === 'tool-error') && event.providerExecuted) {
      const outcome = event.type === 'tool-result' ? { output: event.output } : { output: event.error, failed: true };
      const output = JSON.parse(JSON.stringify(outcome.output ?? null));
      parts.push({
        type: 'provider-result',
        id: event.toolCallId,
        name: event.toolName,
        ...outcome,
        output,
        ...extras,
      });
    }
    await live.pass(event);
    // A stream that just stops has no reason of the provider's own.
    if (
      event.type === 'finish' &&
      event.finishReason !== 'error' &&
      (event.finishReason !== 'other' || event.rawFinishReason)
    )
      return event;
  }
  throw new Error('its stream ended before the answer did.');
}
