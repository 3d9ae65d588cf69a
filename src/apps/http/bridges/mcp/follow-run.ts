import { setTimeout as sleep } from 'node:timers/promises';
import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { z } from 'zod';
import { wellFormedJson } from '../../../../base/text.ts';
import { formatBytes } from '../../../../base/values/size.ts';
import type { Run } from '../../../../client/internal.ts';
import type { Graph } from '../../../../graph/graph.ts';
import type { Report } from '../../../../graph/report.ts';
import { errorSchema } from '../../schemas/errors.ts';
import { value } from '../../schemas/named.ts';
import { questionSchema } from '../../schemas/questions.ts';
import { waitSchema } from '../../schemas/runs.ts';
import { GET_RUN, resultFor } from './graph-tools.ts';

/** No model could read more, and it is sent twice. */
const MOST_BYTES = 1024 ** 2;
const MOST_WAITS = 20;

export const standingSchema = z.object({
  runId: z.string(),
  status: z
    .string()
    .describe(
      'queued, running, waiting (for a person), suspended (for time or a signal), paused, completed, failed or cancelled',
    ),
  result: value.optional(),
  error: errorSchema.pick({ code: true, message: true }).optional(),
  questions: z.array(questionSchema.pick({ id: true, prompt: true, roles: true })).optional(),
  waits: z.array(waitSchema.pick({ kind: true, name: true, until: true })).optional(),
  note: z.string().optional().describe('What to do next.'),
});

const NOTES: Partial<Record<Report['status'], string>> = {
  queued: `It has not begun. Call ${GET_RUN} to wait for it; do not start it again.`,
  running: `It is still running. Call ${GET_RUN} to wait for it; do not start it again.`,
  waiting: `It waits for a person, and you cannot answer for them. Tell the user, and call ${GET_RUN} once it is answered.`,
  suspended: `It waits for a time or for a signal from outside, which may take days, and then goes on by itself. Tell the user, and call ${GET_RUN} later; do not start it again.`,
  paused: `It is paused until a person resumes it. Tell the user, and call ${GET_RUN} later.`,
};

interface Patience {
  /** Whether to go on while the run waits for a person. */
  pastWaits: boolean;
  /** If set, it does not sit out a suspension that has no end of its own before this time. */
  until?: number;
}

/** Returns when the run ends, when `signal` aborts, or when the run waits for longer than the caller would. */
export async function followRun(
  run: Run,
  signal: AbortSignal,
  notify: (news: string) => Promise<void>,
  { pastWaits, until }: Patience,
): Promise<void> {
  await notify(`Run ${run.id}`);
  const over = new AbortController();
  const end = (): void => over.abort();
  if (signal.aborted) return;
  signal.addEventListener('abort', end, { signal: over.signal });
  let watching = false;
  try {
    for await (const event of run.events({ signal: over.signal })) {
      if (event.type === 'node-finished') await notify(`Finished ${[...event.path, event.node].join('/')}`);
      if (event.type === 'wait-started' && until !== undefined && !watching) {
        watching = true;
        // If the watch fails, the call only takes its whole time.
        suspendedPast(run, until, over.signal).then(end, () => undefined);
      }
      if (pastWaits) continue;
      // The events begin at the run's start, so such a wait may be long over.
      if (event.type === 'question' && (await run.questions()).some(({ id }) => id === event.question.id)) return;
      if (event.type === 'paused' && (await run.report()).status === 'paused') return;
    }
  } catch (error) {
    if (!over.signal.aborted) throw error;
  } finally {
    end();
  }
}

/** No event tells that the last of a run's tasks has come to rest, so this looks, less often as time passes. */
async function suspendedPast(run: Run, time: number, signal: AbortSignal): Promise<void> {
  for (let gap = 500; ; gap = Math.min(gap * 2, 10_000)) {
    await sleep(gap, undefined, { signal });
    const { status, waits } = await run.report();
    if (status === 'suspended' && !waits.some(({ until }) => until && until.getTime() < time)) return;
  }
}

/** Where a run stands, as a tool's result. */
export async function standingOf(run: Run, graph: Graph | undefined): Promise<CallToolResult> {
  const { status, error, questions, waits } = await run.report();
  const standing = standingSchema.parse({
    runId: run.id,
    status,
    result: status === 'completed' ? resultFor(graph, await run.result()) : undefined,
    error,
    questions: status === 'waiting' ? questions.filter((question) => question.status === 'open') : undefined,
    waits: status === 'suspended' ? waits.filter(({ kind }) => kind !== 'child').slice(0, MOST_WAITS) : undefined,
    note: NOTES[status],
  });
  const bytes = Buffer.byteLength(JSON.stringify(standing));
  const note = `At ${formatBytes(bytes)} this is too large to give here. The HTTP API has it, under /api/runs.`;
  const structuredContent = bytes > MOST_BYTES ? { runId: run.id, status, note } : standing;
  const isError = status === 'failed' || status === 'cancelled';
  return {
    content: [{ type: 'text', text: wellFormedJson(JSON.stringify(structuredContent)) }],
    structuredContent,
    isError,
  };
}
