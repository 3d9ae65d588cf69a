import type { QuestionOption } from './node-options.ts';

export interface Question {
  /** What `run.answer` takes. A subgraph's question has its task's id before it, as in `review-1/approve-2`. */
  id: string;
  node: string;
  prompt: string;
  /** What the person should look at. */
  data?: unknown;
  options?: QuestionOption[];
  /** The JSON Schema of the answer. */
  schema: Record<string, unknown>;
  askedAt: Date;
  deadline?: Date;
  /** Why the latest answer was refused. */
  refusal?: string;
}
