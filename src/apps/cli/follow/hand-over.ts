import type { Run, Session } from '../../../client/internal.ts';
import { EXIT, type ExitCode } from '../exit-codes.ts';
import type { CommonFlags } from '../options.ts';
import { note, show } from '../output/streams.ts';
import { noteMissingWorkers } from '../workers.ts';
import { conclude, follow } from './follow.ts';

export interface WaitFlags extends CommonFlags {
  wait?: boolean;
}

/** Ends a command that has left a run to other workers. It prints the run's id, or with `--wait` its result. */
export async function handOver(session: Session, flags: WaitFlags, run: Run): Promise<ExitCode> {
  if (flags.wait) return conclude(flags, run, (await follow(session, flags, run)) ?? (await run.outcome()));
  show(flags, { id: run.id, url: run.url }, run.id);
  if (run.url && !flags.json) note(`Web UI: ${run.url}`);
  await noteMissingWorkers(session, flags, run.id);
  return EXIT.ok;
}
