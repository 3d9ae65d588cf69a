// A message keeps a reply as `content`, `reasoning` and `toolCalls`, which programs read and edit. Providers want it back
// as they gave it, so `parts` keeps the order and the metadata beside them, without a second copy of the text.
import type { Message, ToolCall } from './message.ts';

type StoredPart = NonNullable<Message['parts']>[number];
type Said = Pick<Message, 'content' | 'reasoning' | 'toolCalls' | 'parts'>;

/** A part with its content in it. */
export type ReplyPart =
  | ({ type: 'text' | 'reasoning' } & NonNullable<Message['reasoning']>[number])
  | ({ type: 'tool-call' } & ToolCall)
  | Extract<StoredPart, { type: 'provider-call' | 'provider-result' }>;

export const BETWEEN_REMARKS = '\n\n';
const USUAL_ORDER = /^(reasoning,)*(text,)?(tool-call,)*$/;

/** OpenAI says of each text whether it is `commentary` or the `final_answer`. */
function phaseOf({ providerOptions = {} }: Pick<ReplyPart, 'providerOptions'>): unknown {
  return Object.values(providerOptions).find(({ phase }) => phase)?.phase;
}

/** Whether the text that follows these parts is a new remark. If not, it goes on where the last broke off, as at a citation. */
export function endsRemark(parts: readonly ReplyPart[]): boolean {
  const index = parts.findLastIndex((part) => part.type === 'text' && part.text !== '');
  const last = parts[index];
  if (!last) return false;
  return phaseOf(last) !== undefined || parts.slice(index).some(({ type }) => type === 'provider-result');
}

/** A reply as a message keeps it. */
export function fromParts(given: readonly ReplyPart[]): Required<Omit<Said, 'parts'>> & Pick<Said, 'parts'> {
  const said: Required<Said> = { content: '', reasoning: [], toolCalls: [], parts: [] };
  let hasMetadata = false;
  for (const [index, part] of given.entries()) {
    if (part.type === 'provider-call' || part.type === 'provider-result') said.parts.push(part);
    else if (part.type === 'tool-call') {
      const { type, ...call } = part;
      said.toolCalls.push(call);
      said.parts.push({ type });
    } else if (part.type === 'reasoning') {
      const { type, ...reasoning } = part;
      said.reasoning.push(reasoning);
      said.parts.push({ type });
    } else if (part.text !== '') {
      const { text, ...rest } = part;
      said.content += (endsRemark(given.slice(0, index)) ? BETWEEN_REMARKS : '') + text;
      said.parts.push({ ...rest, type: 'text', start: said.content.length - text.length, end: said.content.length });
      hasMetadata ||= Object.values(part.providerOptions ?? {})
        .flatMap(Object.keys)
        .some((key) => key !== 'itemId');
    }
  }
  const { parts, ...usual } = said;
  return hasMetadata || !USUAL_ORDER.test(parts.map(({ type }) => `${type},`).join('')) ? said : usual;
}

/** A message's parts: as they came, or if it has been edited since, in the usual order. */
export function partsOf({ content, reasoning = [], toolCalls = [], parts = [] }: Said): ReplyPart[] {
  const thoughts = reasoning.map((one): ReplyPart => ({ type: 'reasoning', ...one }));
  const calls = toolCalls.map((one): ReplyPart => ({ type: 'tool-call', ...one }));
  const count = (kind: string): number => parts.filter(({ type }) => type === kind).length;
  if (!fits(content, parts) || count('reasoning') !== thoughts.length || count('tool-call') !== calls.length)
    return [...thoughts, { type: 'text', text: content }, ...calls];
  return parts.flatMap((part): ReplyPart[] => {
    if (part.type === 'reasoning') return thoughts.splice(0, 1);
    if (part.type === 'tool-call') return calls.splice(0, 1);
    if (part.type !== 'text') return [part];
    const { start, end, ...rest } = part;
    return [{ ...rest, text: content.slice(start, end) }];
  });
}

/** A reply's text without the remarks on the way: commentary, and what was said before the provider ran a tool. */
export function answerOf({ text, parts = [] }: { text: string; parts?: Message['parts'] }): string {
  const last = parts.slice(parts.findLastIndex(({ type }) => type === 'provider-result') + 1);
  const final = last.flatMap((part) => (part.type === 'text' && phaseOf(part) !== 'commentary' ? [part] : []));
  const answer = final.length > 0 && fits(text, parts) ? text.slice(final[0]?.start, final.at(-1)?.end) : '';
  return answer.trim() ? answer : text;
}

function fits(content: string, parts: readonly StoredPart[]): boolean {
  return content.length === (parts.findLast((part) => part.type === 'text')?.end ?? 0);
}
