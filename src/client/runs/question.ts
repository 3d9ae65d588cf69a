import { decode } from '../../base/values/decode.ts';
import type { StoredQuestion } from '../../core/machine/entries.ts';
import type { QuestionOption } from '../../graph/nodes/node-options.ts';
import type { Question } from '../../graph/questions/question.ts';
import type { Session } from '../session.ts';

export async function toQuestion(session: Session, stored: StoredQuestion): Promise<Question> {
  const { id, node, prompt, data, options, schema, roles, askedAt, deadline, refusal } =
    await session.blobs.resolve(stored);
  return {
    id,
    node,
    prompt: String(prompt),
    ...(data !== undefined && { data: decode(data) }),
    ...(options !== undefined && { options: decode(options) as QuestionOption[] }),
    schema: schema as Record<string, unknown>,
    ...(roles !== undefined && { roles }),
    askedAt: new Date(askedAt),
    ...(deadline !== undefined && { deadline: new Date(deadline) }),
    ...(refusal !== undefined && { refusal }),
  };
}
