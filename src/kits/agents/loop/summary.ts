import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { startOf } from '../../../base/text.ts';
import { withoutThinking } from '../json.ts';
import { withFilesAsText } from '../messages/files.ts';
import type { ModelRequest, ModelResponse } from '../models/stream-model.ts';
import { type Limit, split, summaryLength, transcript, unsummarized } from './history.ts';
import type { LoopState } from './state.ts';

// All in characters. A piece is what one call is given of the conversation.
const LONGEST_PIECE = 200_000;
const SHORTEST_PIECE = 1000;
/** Generous, so that a model that overshoots the words that it is asked for still fits. */
const CHARACTERS_PER_WORD = 10;

export function isOverflow(error: unknown): error is PerdureError {
  return error instanceof PerdureError && error.code === 'CONTEXT_OVERFLOW';
}

/**
 * Summarizes until what is left fills half of the limit, so that the next turn needs no new summary. What is too long
 * for one call is read in pieces, each together with the summary so far.
 */
export async function summaryOf(
  state: LoopState,
  limit: Limit,
  ask: (request: ModelRequest) => Promise<ModelResponse>,
): Promise<LoopState['agentSummary']> {
  const { old, recent } = split(unsummarized(state, limit), limit, 0.5);
  let text = state.agentSummary?.text ?? '';
  // Text files are read, and the others are named.
  let rest = transcript(old.map((message) => withFilesAsText(message, { has: () => true })));
  let length = LONGEST_PIECE;
  for (;;) {
    // A model that takes only short pieces has as little room for the summary beside them.
    const room = Math.min(summaryLength(limit), length);
    if (text.length > room) [text, rest] = ['', `${text}\n\n${rest}`];
    if (rest === '') return { text, upTo: recent[0]?.id ?? '' };
    const piece = pieceOf(rest, length);
    const content = [text, piece].filter(Boolean).join('\n\n');
    const instructions = `Summarise this conversation for whoever goes on with it, in at most ${Math.floor(room / CHARACTERS_PER_WORD)} words. Keep facts, names, numbers, decisions and open tasks, and the ids of results that were cut.`;
    try {
      const said = withoutThinking((await ask({ instructions, messages: [{ role: 'user', content }] })).text).trim();
      // Taking it would forget all that it stands for.
      if (!said) throw new PerdureError('INVALID_OUTPUT', EMPTY, { retryable: true });
      text = startOf(said, room);
      rest = rest.slice(piece.length);
    } catch (error) {
      if (!isOverflow(error) || length <= SHORTEST_PIECE) throw error;
      length = Math.max(SHORTEST_PIECE, Math.ceil(Math.max(piece.length, text.length) / 2));
    }
  }
}

const EMPTY = 'The model gave an empty summary of the conversation. If it thinks first, raise its "maxOutputTokens".';

/** The start of a text. It ends between lines or words if there is such a place in its second half. */
function pieceOf(text: string, length: number): string {
  if (text.length <= length) return text;
  const start = startOf(text, length);
  const gap = ['\n', ' '].map((mark) => start.lastIndexOf(mark)).find((index) => index > length / 2);
  return start.slice(0, gap);
}
