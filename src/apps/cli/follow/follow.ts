import type { Outcome, Run, Session } from '../../../client/internal.ts';
import type { Question } from '../../../graph/questions/question.ts';
import { endsTask, taskIdsIn } from '../../question-ids.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import type { CommonFlags } from '../options.ts';
import { commandLine } from '../output/command-line.ts';
import { describeError } from '../output/errors.ts';
import { toJson, valueToJson } from '../output/json.ts';
import { note, print } from '../output/streams.ts';
import { oneLine } from '../output/text.ts';
import { type AnswerSource, Asker } from './asker.ts';
import { PacedProgress } from './paced-progress.ts';
import type { Progress } from './progress.ts';
import { WaitHints } from './wait-hints.ts';
import { watchWaits } from './watch-waits.ts';

export function progressOnStderr(): Progress {
  return new PacedProgress((text) => process.stderr.write(text));
}

interface FollowOptions {
  progress?: Progress;
  signal?: AbortSignal;
  answers?: AnswerSource;
}

/** Shows a run's progress and asks its questions. It gives the outcome, or `undefined` if `signal` aborts first. */
export async function follow(
  session: Session,
  flags: CommonFlags,
  run: Run,
  { progress = progressOnStderr(), signal, answers }: FollowOptions = {},
): Promise<Outcome | undefined> {
  progress.line(`Run ${oneLine(run.id)}${run.url ? `: ${run.url}` : ''}`);
  // Events begin at the run's start, so they also bring questions that have since been closed or revised.
  const known = new Map((await run.report()).questions.map((question) => [keyOf(question), question]));
  const isPast = (question: Question): boolean => {
    const latest = known.get(keyOf(question));
    return latest !== undefined && (latest.status !== 'open' || latest.revision > question.revision);
  };
  const asker = new Asker(run, flags, progress, answers);
  const hints = new WaitHints(flags, run, (text) => progress.line(text));
  const left = new AbortController();
  void watchWaits(session, flags, run, { say: (text) => progress.line(text), signal: left.signal });
  try {
    for await (const event of run.events({ signal })) {
      if (event.type === 'question' && !isPast(event.question)) asker.ask(event.question);
      else progress.event(event);
      if (event.type === 'end') return event.outcome;
      hints.event(event);
      if (event.type === 'answered' || event.type === 'question-withdrawn')
        asker.withdraw((id) => id === event.questionId);
      if (endsTask(event)) asker.withdraw((id) => taskIdsIn(id).includes(event.task));
      if (event.type === 'paused') progress.line(`  To go on: ${commandLine(flags, 'resume', [run.id])}`);
      if (event.type === 'edited') {
        const open = await run.questions();
        asker.withdraw((id) => !open.some((question) => question.id === id));
      }
    }
    return undefined;
  } finally {
    left.abort();
    hints.stop();
    asker.withdraw(() => true);
  }
}

/** Prints a run's result, or its error. */
export function conclude({ json }: CommonFlags, { id, url }: Run, outcome: Outcome): ExitCode {
  const ending = outcome.ok ? { result: outcome.value } : { error: outcome.error };
  if (json) print(toJson({ id, url, status: outcome.status, ...ending }));
  else if (outcome.ok) print(valueToJson(outcome.value));
  else note(`error: ${describeError(outcome.error)}`);
  return outcome.ok ? EXIT.ok : outcome.status === 'cancelled' ? EXIT.cancelled : EXIT.failed;
}

/** A resumed run asks a question again under the same id. */
function keyOf({ id, askedAt }: Question): string {
  return `${askedAt.getTime()} ${id}`;
}
