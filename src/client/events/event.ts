import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { GraphTypes } from '../../graph/graph.ts';
import type { Answerer, Question } from '../../graph/questions/question.ts';
import type { StepReport, WaitReport } from '../../graph/report.ts';
import type { Outcome } from '../runs/outcome.ts';

/** Whose event it is. */
export interface TaskLabel {
  /** Tells this task from every other of the run, subgraphs' too: `read-1.0`, or `review-2/draft-1`. */
  task: string;
  node: string;
  step: number;
  /** Its place among its step's sends, from 0. */
  send?: number;
}

export type EventBody<T extends GraphTypes = GraphTypes> =
  | (TaskLabel &
      (
        | { type: 'node-started' }
        /** `error` is why the attempt before failed. Only a reader that was there at the time is told. */
        | { type: 'node-retried'; attempt: number; error?: PerdureError }
        /** A `ctx.step` has been recorded. */
        | { type: 'step-finished'; name: string; value?: unknown }
        /** The task has begun to sleep, or to wait for a signal or for a graph that it called. */
        | { type: 'wait-started'; wait: WaitReport }
        /** There is none for a wait that is still open when its task ends. */
        | { type: 'wait-ended'; waitId: string; status: StepReport['status']; value?: unknown }
        | { type: 'text'; attempt: number; text: string }
        | { type: 'data'; attempt: number; data: unknown }
        /** The attempt failed: drop all the text and data that this task has given so far. */
        | { type: 'retracted'; attempt: number }
        /** With an `error`, the node failed and its error policy made these writes. */
        | { type: 'node-finished'; attempt: number; writes: Record<string, unknown>; error?: PerdureError }
        | { type: 'node-failed'; error: PerdureError }
        | { type: 'node-cancelled' }
      ))
  | { type: 'question'; question: Question }
  /** A question's reminder or its escalation is due. */
  | { type: 'reminder'; question: Question }
  /** The question has closed with no answer while the run goes on: it lost a `Promise.race`, or an edit replaced it. */
  | { type: 'question-withdrawn'; questionId: string }
  | { type: 'answered'; questionId: string; answer?: unknown; comment?: string; by?: Answerer; timedOut: boolean }
  | { type: 'paused'; step: number; next: string[] }
  | { type: 'continued' }
  | { type: 'edited'; changed: string[] }
  | { type: 'compensated'; activity: string; error?: PerdureError }
  /** Retention has taken the events before this one. */
  | { type: 'history-expired' }
  | { type: 'end'; outcome: Outcome<T['output']> };

/** Something that happened in a run or in one of its subgraphs. */
export type RunEvent<T extends GraphTypes = GraphTypes> = EventBody<T> & {
  /** Give it to `events({ after })`, in any process, to go on from here with no gap and no repeat. */
  cursor: string;
  /** The subgraph nodes that lead from the run to where this happened. Empty for the run itself. */
  path: string[];
};
