import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { withoutThinking } from '../json.ts';
import type { ModelResponse } from '../models/stream-model.ts';
import type { Blueprint } from './blueprint.ts';
import type { RequestState } from './state.ts';

/** What becomes of a reply that calls no tool: it is the answer, or the model is told something and asked again. */
type Verdict =
  | { answer: string; output?: unknown; truncated?: true }
  | ({ correction: string; blank?: true } & Pick<RequestState, 'problem' | 'begun'>);

const EMPTY = 'It was empty.';
const CUT = 'It was cut off at the output limit. Make it shorter.';

export async function judgeAnswer(
  { name, output, onTruncated = 'keep' }: Blueprint,
  request: RequestState,
  { text, finishReason }: ModelResponse,
): Promise<Verdict> {
  const cut = finishReason === 'length';
  const answer = (request.begun ?? '') + text;
  // A model that is asked to go on may find that it had nothing more to say.
  const blank = withoutThinking(cut ? text : answer).trim() === '';
  const givesUp = blank && request.problem === EMPTY;
  if (cut && (onTruncated === 'fail' || givesUp)) {
    const message = `The answer of agent "${name}" was cut off at the model's output limit. Raise its "maxOutputTokens", and resume() asks again.`;
    throw new PerdureError('OUTPUT_TRUNCATED', message);
  }
  if (givesUp) {
    const message = `The model of agent "${name}" gave an empty answer twice in a row. resume() asks again.`;
    throw new PerdureError('INVALID_OUTPUT', message);
  }
  if (blank) {
    const correction = cut
      ? 'You reached the output limit before you had written anything. Think less, and answer.'
      : 'Your reply was empty. Give your answer.';
    return { correction, problem: EMPTY, blank, begun: request.begun };
  }
  // JSON from before the cut may be a draft, and a model that is held to a schema cannot go on from the middle.
  if (cut && output?.schema) return refuse(CUT);
  if (cut && onTruncated === 'continue') {
    const correction = 'That was cut off at the output limit. Go on from exactly where it stops, and repeat nothing.';
    return { correction, begun: answer };
  }
  const read = await output?.read(answer);
  if (read && 'problem' in read) return refuse(cut ? CUT : read.problem);
  return { answer, ...(read && { output: read.value }), ...(cut && { truncated: true }) };
}

function refuse(problem: string): Verdict {
  return { correction: `That answer is not valid:\n${problem}\nGive it again, mended.`, problem };
}
