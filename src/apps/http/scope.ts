import type { temporal } from '@temporalio/proto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import { startOf } from '../../base/text.ts';
import {
  describe,
  isOpen,
  notFound,
  parseThreadId,
  parseTurnId,
  type Run,
  readExecution,
  readThread,
  type Thread,
  type ThreadLog,
  threadWorkflowId,
  type Untyped,
} from '../../client/internal.ts';
import { STATUS_MEMO, tenantOf, userOf } from '../../core/protocol/labels.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import type { Graph } from '../../graph/graph.ts';
import { ADMIN, type Caller } from './access/caller.ts';
import type { Service } from './service.ts';

export interface FoundRun {
  run: Run<Untyped>;
  graph: string;
  open: boolean;
  subgraph: boolean;
  /** False for another user's run, where users are kept apart. */
  own: boolean;
}

/** One request, and all that its caller may reach. A route gets at graphs, runs and threads only through this. */
export class Scope {
  readonly service: Service;
  readonly request: Request;
  readonly caller: Caller;
  /** With no authentication, the caller is whoever sits at this machine, and may do all that its client may. */
  readonly local: boolean;
  readonly admin: boolean;
  /** Whose allowance the request counts against. */
  readonly account: string;

  constructor(service: Service, request: Request, caller: Caller | undefined) {
    this.service = service;
    this.request = request;
    // The client would give its own tenant to the runs of a caller who has none.
    this.caller = { ...caller, tenantId: caller?.tenantId ?? (service.session.context as RunContext).tenantId };
    this.local = caller === undefined;
    this.admin = this.local || caller?.role === ADMIN;
    this.account = JSON.stringify([caller?.tenantId, caller?.userId]);
  }

  /** The tenant to list for: `null` is for what has none, and `undefined` for all. */
  get tenantFilter(): string | null | undefined {
    return this.local ? undefined : (this.caller.tenantId ?? null);
  }

  /** The user to list for: `undefined` is for all, and `null` for a caller who is no user and so owns nothing. */
  get userFilter(): string | null | undefined {
    return this.service.separateUsers && !this.admin ? (this.caller.userId ?? null) : undefined;
  }

  /** Whether the caller reaches what this user began. */
  owns(userId: unknown): boolean {
    return this.userFilter === undefined || userId === this.userFilter;
  }

  /** @throws `FORBIDDEN` if the caller could not reach what they are about to begin. */
  requireUser(): void {
    if (this.userFilter !== null) return;
    throw new PerdureError(
      'FORBIDDEN',
      'Runs and threads belong to users here, and your credentials have no "userId".',
    );
  }

  /** What the ids of the caller's own threads begin with, which they never see. Each user so has ids of their own. */
  get threadPrefix(): string {
    return this.userFilter === undefined ? '' : `@${encodeURIComponent(this.userFilter ?? '')}/`;
  }

  #mayAccessTenant(tenantId: unknown): boolean {
    return this.local || tenantId === this.caller.tenantId;
  }

  /** Whether this workflow is a run of the caller's tenant. Another application's memo is not even decoded. */
  async mayAccessWorkflow(type: string, memo: temporal.api.common.v1.IMemo | null | undefined): Promise<boolean> {
    const { definitions, session } = this.service;
    if (!definitions.has(type) || !memo?.fields?.[STATUS_MEMO]) return false;
    return this.#mayAccessTenant(await session.read(memo.fields.perdureTenant));
  }

  requireAdmin(what = 'This'): void {
    if (!this.admin) throw new PerdureError('FORBIDDEN', `${what} needs the role "${ADMIN}".`);
  }

  /** A graph that may be started. Hand the client its name, since the object may do work on this machine first. */
  graph(name: string): Graph {
    const { graphs } = this.service;
    const graph = graphs.get(name);
    if (graph) return graph;
    throw new PerdureError(
      'GRAPH_NOT_FOUND',
      `No graph "${startOf(name, 200)}" is served. ${suggest(name, [...graphs.keys()])}`,
    );
  }

  /** @throws `RUN_NOT_FOUND`, in the same words for a run that is missing and for one that the caller may not access. */
  async run(id: string): Promise<Run<Untyped>> {
    return (await this.findRun(id)).run;
  }

  async findRun(id: string): Promise<FoundRun> {
    const found = await this.findTenantsRun(id);
    if (!found.own) throw notFound(id);
    return found;
  }

  /** For what a role or a permission lets the caller do to any run of the tenant. */
  async findTenantsRun(id: string): Promise<FoundRun> {
    const { client, session, definitions } = this.service;
    let found = await describe(session, { workflowId: id });
    const turn = parseTurnId(id);
    if (!found && turn && definitions.has(turn.graph) && this.#mayAccessTenant(turn.tenantId)) {
      const log = await readThread(session, turn.thread);
      const context = log?.messages.get(id)?.launch.context;
      if (log?.queued.has(id) && this.#mayAccessTenant(tenantOf(context))) {
        const own = await this.#ownsRun(id, async () => userOf(context));
        return { run: client.run(id), graph: turn.graph, open: true, subgraph: false, own };
      }
      // It may have started meanwhile.
      found = await describe(session, { workflowId: id });
    }
    const { type, memo, parentExecution } = found?.workflowExecutionInfo ?? {};
    const graph = type?.name ?? '';
    if (!found || !(await this.mayAccessWorkflow(graph, memo))) throw notFound(id);
    const own = await this.#ownsRun(id, async () => {
      if (memo?.fields?.perdureUser) return session.read(memo.fields.perdureUser);
      // A run that 0.1.0 or another Temporal client started has its user only in its history.
      const { launch, lineage } = await readExecution(session, { workflowId: id });
      return userOf(lineage.from?.context ?? launch.context);
    });
    return {
      run: client.run(id),
      graph,
      open: isOpen(found),
      subgraph: isSubgraph(id, parentExecution?.workflowId),
      own,
    };
  }

  /** A turn is also its thread's owner's, whoever sent its message. */
  async #ownsRun(id: string, beganBy: () => Promise<unknown>): Promise<boolean> {
    if (this.userFilter === undefined) return true;
    const thread = parseThreadId(parseTurnId(id)?.thread ?? '');
    return thread?.id.startsWith(this.threadPrefix) || this.owns(await beganBy());
  }

  /** The caller's own thread of that id, whether or not it exists yet. */
  async thread(graph: string, id: string): Promise<Thread<Untyped>> {
    this.requireUser();
    const thread = this.service.client.thread(this.graph(graph).name, this.threadPrefix + id, {
      tenantId: this.caller.tenantId,
    });
    if (await this.holdsTenantsData(graph, id)) throw noThread(id);
    return thread;
  }

  /** There is none for a thread that was never sent anything. */
  threadLog(graph: string, id: string): Promise<ThreadLog | undefined> {
    return readThread(
      this.service.session,
      threadWorkflowId({ graph, id: this.threadPrefix + id, tenantId: this.caller.tenantId }),
    );
  }

  /** A program can send a tenant's messages to a thread that has no tenant in its id. */
  async holdsTenantsData(graph: string, id: string): Promise<boolean> {
    const log = this.tenantFilter === null ? await this.threadLog(graph, id) : undefined;
    const senders = [...(log?.messages.values() ?? [])].map(({ launch }) => tenantOf(launch.context));
    return [log?.current?.tenantId, ...senders].some((tenant) => tenant !== undefined);
  }

  /** Temporal's Web UI shows every tenant, so its address is no ordinary caller's business. */
  started({ id, url }: Run, graph: string): { id: string; graph: string; url?: string } {
    return { id, graph, url: this.admin ? url : undefined };
  }
}

export function noThread(id: string): PerdureError {
  return new PerdureError('THREAD_NOT_FOUND', `There is no thread "${id}". Its first message makes it.`);
}

export function isSubgraph(id: string, parentId: string | null | undefined): boolean {
  return Boolean(parentId) && parseTurnId(id)?.thread !== parentId;
}
