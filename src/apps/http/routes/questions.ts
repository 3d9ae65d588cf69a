import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { decode } from '../../../base/values/decode.ts';
import type { Wire } from '../../../base/values/wire.ts';
import { ifFound, notFound, type Run, type RunSummary, runListing } from '../../../client/internal.ts';
import { type Answerer, mayAnswer, type Question } from '../../../graph/questions/question.ts';
import { mapListing, PAGE_QUERY, pageOf, SLICE_QUERY, sliceOf } from '../paging.ts';
import { route } from '../route.ts';
import { unreadableSchema } from '../schemas/errors.ts';
import { listOf, named } from '../schemas/named.ts';
import { questionSchema } from '../schemas/questions.ts';
import { type FoundRun, isSubgraph, type Scope } from '../scope.ts';
import { reportUnreadable } from '../unreadable.ts';

const RUN = { runId: z.string(), graph: z.string() };

export const inboxSchema = named(
  'Inbox',
  z.object({
    items: z.array(questionSchema.extend(RUN)),
    unreadable: z
      .array(z.object({ ...RUN, error: unreadableSchema }))
      .optional()
      .describe('The waiting runs whose questions cannot be read.'),
    nextCursor: z.string().optional(),
  }),
);

export const QUESTION_ROUTES = [
  route({
    name: 'listInbox',
    method: 'GET',
    path: '/api/questions',
    summary: 'The open questions that the caller may answer. A page has those of "limit" runs',
    query: z.strictObject(PAGE_QUERY),
    response: inboxSchema,
    async handle(scope, { query }) {
      const { session, definitions } = scope.service;
      const filter = { graphs: [...definitions.keys()], status: 'waiting', tenantId: scope.tenantFilter } as const;
      const asking = mapListing(await runListing(session, filter), (run) => inboxOf(scope, run));
      const { items, nextCursor } = await pageOf(scope, asking, query);
      const unreadable = items.flatMap((one) => one.unreadable ?? []);
      return {
        items: items.flatMap((one) => one.items ?? []),
        unreadable: unreadable.length > 0 ? unreadable : undefined,
        nextCursor,
      };
    },
  }),
  route({
    name: 'listQuestions',
    method: 'GET',
    path: '/api/runs/{id}/questions',
    summary: "A run's open questions, oldest first",
    query: SLICE_QUERY,
    response: listOf('Questions', questionSchema),
    handle: async (scope, { id, query }) =>
      sliceOf(scope, await questionsFor(scope, await scope.findTenantsRun(id)), query),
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
      revision: z
        .int()
        .min(1)
        .optional()
        .describe('The revision that the person saw. If the question has changed since: 409, QUESTION_CHANGED.'),
    }),
    response: named(
      'Answered',
      z.object({
        status: z.enum(['accepted', 'queued']).describe('It is queued when no worker is there to check it.'),
      }),
    ),
    async handle(scope, { id, body: { questionId, value, comment, revision } }) {
      const found = await scope.findTenantsRun(id);
      const { run, own } = found;
      if (!own && !(await questionsFor(scope, found)).some((question) => question.id === questionId))
        throw notFound(id);
      const by = await answererOf(scope, run, questionId);
      return { status: await run.answer(questionId, decode(value as Wire), { comment, by, revision }) };
    },
  }),
];

/** Of another user's run, an approver sees only the questions that name their role, and with none, no run at all. */
async function questionsFor({ caller }: Scope, { run, own }: Pick<FoundRun, 'run' | 'own'>): Promise<Question[]> {
  const open = (await run.questions()).filter((question) => own || (question.roles && mayAnswer(question, caller)));
  if (!own && open.length === 0) throw notFound(run.id);
  return open;
}

/** One run's share of the inbox, if it has any. A run that cannot be read must not hide the others. */
async function inboxOf(
  scope: Scope,
  { id: runId, graph, parentId, error }: RunSummary,
): Promise<Partial<z.input<typeof inboxSchema>> | undefined> {
  // A run has its subgraphs' questions too.
  if (isSubgraph(runId, parentId)) return undefined;
  const separated = scope.userFilter !== undefined;
  let own = !separated;
  try {
    if (error) throw error;
    const found = separated ? await ifFound(scope.findTenantsRun(runId)) : undefined;
    own ||= found?.own === true;
    // Somebody with no role can answer nothing of another's.
    if (!own && scope.caller.role === undefined) return undefined;
    const open = (await ifFound(questionsFor(scope, { run: scope.service.client.run(runId), own }))) ?? [];
    const mine = open.filter((question) => scope.local || mayAnswer(question, scope.caller));
    return mine.length > 0 ? { items: mine.map((question) => ({ ...question, runId, graph })) } : undefined;
  } catch (thrown) {
    const serverLost = thrown instanceof PerdureError && thrown.code === 'CONNECTION_FAILED';
    if (serverLost || scope.request.signal.aborted) throw thrown;
    if (!own) return undefined;
    return { unreadable: [{ runId, graph, error: reportUnreadable(scope, runId, thrown) }] };
  }
}

/** Who an answer is by. A local caller could claim any role through the client, so gets the question's first role. */
export async function answererOf(
  { local, caller }: Scope,
  run: Run,
  questionId: string,
): Promise<Answerer | undefined> {
  const role = local ? (await run.questions()).find(({ id }) => id === questionId)?.roles?.[0] : caller.role;
  return (caller.userId ?? role) === undefined ? undefined : { userId: caller.userId, role };
}
