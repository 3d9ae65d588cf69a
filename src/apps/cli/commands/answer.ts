import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { quoteAll } from '../../../base/errors/suggest.ts';
import type { Question } from '../../../graph/questions/question.ts';
import { isJson } from '../input/parse-json.ts';
import { readAnswer } from '../input/read-answer.ts';
import { namesSource, readSource } from '../input/read-json.ts';
import type { CommonFlags } from '../options.ts';
import { commandLine } from '../output/command-line.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';
import { noteMissingWorkers, placementOf } from '../workers.ts';

/** With two arguments, the second is the value. */
type Given = CommonFlags & {
  id: string;
  question?: string;
  value?: string;
  comment?: string;
  revision?: number;
  user?: string;
  role?: string;
  wait?: number;
};

export default async function answer(given: Given): Promise<void> {
  const { id, comment, revision, user: userId, role } = given;
  const by = (userId ?? role) === undefined ? undefined : { userId, role };
  const [questionId, typed] = given.value === undefined ? [undefined, given.question] : [given.question, given.value];
  if (typed === undefined) throw new PerdureError('USAGE', 'The answer is missing: perdure answer ID [QUESTION] VALUE');
  const exact = await exactValue(typed);

  return withClient(given, async (client, session) => {
    const run = client.run(id);
    const question = choose(await run.questions(), id, questionId);
    if (questionId === undefined && typed === question.id) {
      throw new PerdureError('USAGE', `"${typed}" is the question. Give the answer after it.`);
    }
    const value = exact ? exact.value : readAnswer(question, typed);
    const unserved = (await placementOf(session, id))?.unserved.length;
    const status = await run.answer(question.id, value, {
      comment,
      by,
      revision,
      wait: given.wait ?? (unserved ? '200ms' : '5s'),
    });
    const queued =
      'The answer is queued, since no worker was there to check it. A bad one will leave the question open: ' +
      commandLine(given, 'status', [id]);
    show(given, { id, questionId: question.id, status }, status === 'accepted' ? `Answered ${question.id}.` : queued);
    if (status === 'queued') await noteMissingWorkers(session, given, id);
  });
}

/** JSON from a file is taken as it is, and so is a JSON string, which is how text can begin with `@`. */
async function exactValue(typed: string): Promise<{ value: unknown } | undefined> {
  if (namesSource(typed)) return { value: await readSource(typed) };
  return typed.startsWith('"') && isJson(typed) ? { value: JSON.parse(typed) } : undefined;
}

function choose(open: readonly Question[], runId: string, questionId: string | undefined): Question {
  const matching = open.filter(({ id }) => id === (questionId ?? id));
  if (matching[0] && matching.length === 1) return matching[0];
  const ids = quoteAll(open.map(({ id }) => id));
  if (matching.length > 1)
    throw new PerdureError('USAGE', `Several questions are open. Name one before the answer: ${ids}.`);
  const message =
    open.length === 0
      ? `Run "${runId}" has no open question.`
      : `Question "${questionId}" is not open. Open now: ${ids}.`;
  throw new PerdureError('QUESTION_NOT_OPEN', message);
}
