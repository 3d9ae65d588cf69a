import type { Run, Session } from '../../../client/internal.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import { conclude, follow } from '../follow/follow.ts';
import type { CommonFlags } from '../options.ts';
import { toJson } from '../output/json.ts';
import { print } from '../output/streams.ts';
import type { ChatProgress } from './chat-progress.ts';
import type { PipedLines } from './piped-lines.ts';

/** Follows a turn to its end, and prints its answer. It gives `undefined` if `signal` aborts first. */
export async function showTurn(
  session: Session,
  flags: CommonFlags,
  run: Run,
  { progress, signal, piped }: { progress: ChatProgress; signal: AbortSignal; piped?: PipedLines },
): Promise<ExitCode | undefined> {
  const answers = piped?.answersFor(run, (text) => progress.line(text));
  const outcome = await follow(session, flags, run, { progress, signal, answers });
  progress.line('');
  if (!outcome) return undefined;
  const answer = outcome.ok ? answerOf(outcome.value) : undefined;
  if (flags.json) {
    const ending = outcome.ok ? { answer } : { error: outcome.error };
    print(toJson({ id: run.id, url: run.url, status: outcome.status, ...ending }, 0));
  } else if (!outcome.ok) return conclude(flags, run, outcome);
  else if (answer === undefined) progress.line('The turn ended with no answer.');
  else if (!(process.stdout.isTTY && process.stderr.isTTY && progress.showed(answer))) print(answer);
  return outcome.ok ? EXIT.ok : outcome.status === 'cancelled' ? EXIT.cancelled : EXIT.failed;
}

/** An agent's answer, or for another graph its last message if that is an assistant's. */
function answerOf(result: unknown): string | undefined {
  const { answer, messages } = (result ?? {}) as { answer?: unknown; messages?: unknown };
  const last = Array.isArray(messages) ? messages.at(-1) : undefined;
  return [answer, last?.role === 'assistant' && last.content].find((text) => typeof text === 'string');
}
