import { z } from 'zod';
import { decode } from '../../../base/values/decode.ts';
import type { Wire } from '../../../base/values/wire.ts';
import { runListing } from '../../../client/listing/list.ts';
import type { Run } from '../../../client/runs/run.ts';
import { ifFound } from '../../../client/session.ts';
import { type Answerer, mayAnswer } from '../../../graph/questions/question.ts';
import { mapListing, PAGE_QUERY, pageOf, SLICE_QUERY, sliceOf } from '../paging.ts';
import { route } from '../route.ts';
import { listOf, named } from '../schemas/named.ts';
import { questionSchema } from '../schemas/questions.ts';
import { isSubgraph, type Scope } from '../scope.ts';

export const QUESTION_ROUTES = [
  route({
    name: 'listInbox',
    method: 'GET',
    path: '/api/questions',
    summary: 'The open questions that the caller may answer. A page has those of "limit" runs',
    query: z.strictObject(PAGE_QUERY),
    response: listOf('Inbox', questionSchema.extend({ runId: z.string(), graph: z.string() })),
    async handle(scope, { query }) {
      const { client, session, definitions } = scope.service;
      const filter = { graphs: [...definitions.keys()], status: 'waiting', tenantId: scope.tenantFilter } as const;
      const asking = mapListing(await runListing(session, filter), async ({ id, graph, parentId }) => {
        // A run has its subgraphs' questions too.
        const open = isSubgraph(id, parentId) ? [] : ((await ifFound(client.run(id).questions())) ?? []);
        const mine = open.filter((question) => scope.local || mayAnswer(question, scope.caller));
        return mine.length > 0 ? mine.map((question) => ({ ...question, runId: id, graph })) : undefined;
      });
      const { items, nextCursor } = await pageOf(scope, asking, query);
      return { items: items.flat(), nextCursor };
    },
  }),
  route({
    name: 'listQuestions',
    method: 'GET',
    path: '/api/runs/{id}/questions',
    summary: "A run's open questions, oldest first",
    query: SLICE_QUERY,
    response: listOf('Questions', questionSchema),
    handle: async (scope, { id, query }) => sliceOf(scope, await (await scope.run(id)).questions(), query),
  }),
  route({
    name: 'answerQuestion',
    method: 'POST',
    path: '/api/runs/{id}/answers',
    summary: 'Answer a question',
    body: z.strictObject({
      questionId: z.string().min(1).max(1000),
      value: z.unknown().nonoptional(),
      comment: z.string().max(10_000).optional(),
    }),
    response: named(
      'Answered',
      z.object({
        status: z.enum(['accepted', 'queued']).describe('It is queued when no worker is there to check it.'),
      }),
    ),
    async handle(scope, { id, body: { questionId, value, comment } }) {
      const run = await scope.run(id);
      const by = await answererOf(scope, run, questionId);
      return { status: await run.answer(questionId, decode(value as Wire), { comment, by }) };
    },
  }),
];

/** Whoever sits at this machine could name any role to the client, and here stands in for the one that is asked. */
export async function answererOf(
  { local, caller }: Scope,
  run: Run,
  questionId: string,
): Promise<Answerer | undefined> {
  const role = local ? (await run.questions()).find(({ id }) => id === questionId)?.roles?.[0] : caller.role;
  return (caller.userId ?? role) === undefined ? undefined : { userId: caller.userId, role };
}
