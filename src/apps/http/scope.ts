import type { temporal } from '@temporalio/proto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import { startOf } from '../../base/text.ts';
import {
  describe,
  isOpen,
  notFound,
  parseTurnId,
  type Run,
  readThread,
  type Thread,
  type ThreadLog,
  threadWorkflowId,
  type Untyped,
} from '../../client/internal.ts';
import { STATUS_MEMO, tenantOf } from '../../core/protocol/labels.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import type { Graph } from '../../graph/graph.ts';
import { ADMIN, type Caller } from './access/caller.ts';
import type { Service } from './service.ts';

export interface FoundRun {
  run: Run<Untyped>;
  graph: string;
  open: boolean;
  subgraph: boolean;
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

  #mayAccessTenant(tenantId: unknown): boolean {
    return this.local || tenantId === this.caller.tenantId;
  }

  /** Whether this workflow is a run that the caller may access. Another application's memo is not even decoded. */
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
    const { client, session, definitions } = this.service;
    let found = await describe(session, { workflowId: id });
    const turn = parseTurnId(id);
    if (!found && turn && definitions.has(turn.graph) && this.#mayAccessTenant(turn.tenantId)) {
      const log = await readThread(session, turn.thread);
      if (log?.queued.has(id) && this.#mayAccessTenant(tenantOf(log.messages.get(id)?.launch.context)))
        return { run: client.run(id), graph: turn.graph, open: true, subgraph: false };
      // It may have started meanwhile.
      found = await describe(session, { workflowId: id });
    }
    const { type, memo, parentExecution } = found?.workflowExecutionInfo ?? {};
    const graph = type?.name ?? '';
    if (!found || !(await this.mayAccessWorkflow(graph, memo))) throw notFound(id);
    return { run: client.run(id), graph, open: isOpen(found), subgraph: isSubgraph(id, parentExecution?.workflowId) };
  }

  /** The caller's own thread of that id, whether or not it exists yet. */
  async thread(graph: string, id: string): Promise<Thread<Untyped>> {
    const thread = this.service.client.thread(this.graph(graph).name, id, { tenantId: this.caller.tenantId });
    if (await this.holdsTenantsData(graph, id)) throw noThread(id);
    return thread;
  }

  /** There is none for a thread that was never sent anything. */
  threadLog(graph: string, id: string): Promise<ThreadLog | undefined> {
    return readThread(this.service.session, threadWorkflowId({ graph, id, tenantId: this.caller.tenantId }));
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
