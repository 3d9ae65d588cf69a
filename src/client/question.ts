import type { QuestionOption } from '../graph/node-options.ts';
import { decode } from '../values/decode.ts';
import type { StoredQuestion } from '../workflows/steps/entries.ts';
import type { Session } from './session.ts';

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

export async function toQuestion(session: Session, stored: StoredQuestion): Promise<Question> {
  const { id, node, prompt, data, options, schema, askedAt, deadline, refusal } = await session.blobs.resolve(stored);
  return {
    id,
    node,
    prompt: String(prompt),
    ...(data !== undefined && { data: decode(data) }),
    ...(options !== undefined && { options: decode(options) as QuestionOption[] }),
    schema: schema as Record<string, unknown>,
    askedAt: new Date(askedAt),
    ...(deadline !== undefined && { deadline: new Date(deadline) }),
    ...(refusal !== undefined && { refusal }),
  };
}
