import { Option } from 'commander';
import type { CommandSpec } from './command-spec.ts';
import { CONNECTION, countOption, durationOption, HTTP, jsonOption, listOption, MONITOR } from './options.ts';

const ID = { '<id>': "the run's id" };
const FILE = { '<file>': 'a TypeScript or JavaScript file that exports a compiled graph' };
const FILES = { '<files...>': 'TypeScript or JavaScript files that export compiled graphs' };
const THREAD = { '<graph>': "the graph's name", '<thread>': "the thread's id" };
const SCHEDULE = { '<id>': "the schedule's id" };

const GRAPH = new Option('--graph <name>', 'which graph, when the file exports several');
const TENANT = new Option('--tenant <id>', 'whose thread: each tenant has its own');
const WAIT = new Option('--wait', 'show progress, ask questions, and print the result in place of the id');
const AS_NODE = new Option('--as-node <node>', 'go on as if this node had written the update');
const SERVICE_DRAIN = durationOption(
  '--drain-time <duration>',
  'how long requests and nodes may take to finish at a stop (default: 25s)',
);
const INPUT = [jsonOption('input', 'the input'), jsonOption('context', 'what nodes get as ctx.context')];
const SETTINGS = [
  countOption('--max-steps <n>', "in place of the graph's limit"),
  countOption('--priority <n>', 'from 1 (first) to 5'),
  listOption('--interrupt-before <node>', 'pause before this node (repeatable)'),
  listOption('--interrupt-after <node>', 'pause after this node (repeatable)'),
];

/** What each first word of a two-word command is about. */
export const GROUPS: Record<string, string> = {
  thread: 'Send messages to threads, and list, show or delete them',
  schedule: 'Run a graph on a cron or an interval',
};

/** In the order of `--help`, which is quick only while this file imports nothing of Temporal or zod. */
export const COMMANDS: readonly CommandSpec[] = [
  {
    name: 'init',
    summary: 'Make a new project, with a graph, a test and a Compose file',
    arguments: { '[dir]': 'its folder (default: this one)' },
    example: 'perdure init my-project',
    load: () => import('./commands/init.ts'),
  },
  {
    name: 'run',
    summary: 'Run a graph to its end, with a worker of its own',
    arguments: FILE,
    options: [
      ...INPUT,
      new Option('--id <id>', "the run's id; a run that has it already is picked up"),
      GRAPH,
      ...SETTINGS,
      ...CONNECTION,
    ],
    example: `perdure run review.ts --input '{"files": ["a.md"]}'`,
    load: () => import('./commands/run.ts'),
  },
  {
    name: 'chat',
    summary: 'Talk with an agent, with a worker of its own',
    arguments: FILE,
    options: [
      new Option('--thread <id>', "the conversation's id; one that has it already is picked up"),
      TENANT,
      new Option('--context <json>', 'what nodes get as ctx.context: JSON or @file'),
      GRAPH,
      ...CONNECTION,
    ],
    example: 'perdure chat support.ts --thread ada',
    load: () => import('./commands/chat.ts'),
  },
  {
    name: 'extract',
    summary: 'Turn PDFs and images into checked data, with a worker of its own',
    arguments: { '<files...>': 'documents, folders or patterns' },
    options: [
      new Option('--schema <file>', "a module that exports a zod schema, or a JSON Schema (default: an invoice's)"),
      new Option('--instructions <text>', 'what the model should know'),
      new Option('--model <name>', 'such as ollama/llama3.2 (default: PERDURE_MODEL, else the invoice rules)'),
      new Option('--no-model', 'use the invoice rules, whatever PERDURE_MODEL says'),
      countOption('--max-part-length <n>', 'the most characters that the model gets at once (default: 24000)'),
      new Option('--date-order <order>', 'how to read a date such as 03/04/2026').choices(['day-first', 'month-first']),
      new Option('--review <when>', 'when to ask a person')
        .choices(['always', 'on-doubt', 'never'])
        .default('on-doubt'),
      new Option('--output <file>', 'where to write (default: standard output)'),
      new Option('--format <format>', 'csv if the output is named so, else jsonl').choices(['jsonl', 'csv']),
      new Option('--decimal-comma', 'CSV with semicolons and decimal commas, as Excel wants it in much of Europe'),
      listOption('--language <code>', 'for OCR, such as fra (repeatable)'),
      new Option('--engine <name>', 'for OCR: tesseract.js (default) or tesseract'),
      new Option('--password-file <file>', 'its first line opens encrypted PDFs (default: PERDURE_PDF_PASSWORD)'),
      new Option('--batch <name>', 'reuse only what was done under this name; a new name reads every file anew'),
      countOption('--max-concurrent-files <n>', 'the most files in progress at once').default(4),
      ...CONNECTION,
    ],
    example: 'perdure extract invoices/ --output invoices.csv',
    load: () => import('./commands/extract.ts'),
  },
  {
    name: 'dev',
    summary: 'Serve the dashboard, the API and a worker, and reload as files change',
    arguments: FILES,
    options: [SERVICE_DRAIN, ...HTTP, ...MONITOR, ...CONNECTION],
    load: () => import('./commands/dev.ts'),
  },
  {
    name: 'worker',
    summary: 'Serve graphs until SIGTERM, then drain',
    arguments: FILES,
    options: [
      countOption('--max-concurrent-nodes <n>', 'the most nodes that run at once (default: 1000)'),
      countOption('--max-cached-runs <n>', 'the most runs kept in memory (default: 200)'),
      durationOption('--drain-time <duration>', 'how long running nodes may take to finish at a stop (default: 25s)'),
      new Option('--blobs <location>', 'where large values go (default: PERDURE_BLOBS)'),
      new Option('--store <location>', 'where memory, caches and limits are kept (default: PERDURE_STORE)'),
      new Option('--deployment-name <name>', 'switch on Worker Versioning, with --build-id'),
      new Option('--build-id <id>', 'this version of the deployment'),
      ...MONITOR,
      ...CONNECTION,
    ],
    load: () => import('./commands/worker.ts'),
  },
  {
    name: 'serve',
    summary: 'Run the HTTP API, the dashboard and a worker until SIGTERM, then drain',
    arguments: FILES,
    options: [
      new Option('--no-worker', 'leave the runs to workers elsewhere'),
      SERVICE_DRAIN,
      ...HTTP,
      ...MONITOR,
      ...CONNECTION,
    ],
    example: 'perdure serve review.ts --port 8080',
    load: () => import('./commands/serve.ts'),
  },
  {
    name: 'start',
    summary: 'Start a run for the workers, and print its id',
    arguments: { '<graph>': "the graph's name" },
    options: [
      ...INPUT,
      new Option('--id <id>', "the run's id; starting it again changes nothing"),
      ...SETTINGS,
      WAIT,
      ...CONNECTION,
    ],
    example: `perdure start review --input @input.json --id review-7`,
    load: () => import('./commands/start.ts'),
  },
  {
    name: 'list',
    summary: 'List runs, the open ones first',
    options: [
      new Option('--graph <name>', 'only runs of this graph'),
      new Option('--status <status>', 'only runs with this status').choices([
        'running',
        'waiting',
        'suspended',
        'paused',
        'completed',
        'failed',
        'cancelled',
      ]),
      new Option('--tenant <id>', "only this tenant's runs"),
      countOption('--limit <n>', 'the most to list').default(50),
      new Option('--all', 'list them all'),
      ...CONNECTION,
    ],
    load: () => import('./commands/list.ts'),
  },
  {
    name: 'status',
    summary: "Show a run's nodes, steps, waits, questions and errors",
    arguments: ID,
    options: CONNECTION,
    load: () => import('./commands/status.ts'),
  },
  {
    name: 'answer',
    summary: "Answer a run's question",
    arguments: {
      ...ID,
      '[question]': "the question's id; leave it out while only one is open",
      '[value]': "yes or no, an option's id, text, JSON, @file, or - for standard input",
    },
    options: [
      new Option('--comment <text>', 'kept with the answer'),
      countOption('--revision <n>', 'the revision that you read: the answer is refused if the question has changed'),
      new Option('--user <id>', 'who answers'),
      new Option('--role <role>', 'their role, for a question that is limited to some'),
      durationOption(
        '--wait <duration>',
        'how long a worker has to check the answer before it is queued (default: 5s)',
      ),
      ...CONNECTION,
    ],
    example: `perdure answer review-7 yes --comment 'Checked the totals'`,
    load: () => import('./commands/answer.ts'),
  },
  {
    name: 'signal',
    summary: 'Send a signal to a run, or to whichever waits on a key',
    arguments: {
      '[run]': "the run's id; leave it out with --key",
      '[name]': "the signal's name",
      '[data]': 'JSON, @file, or - for standard input',
    },
    options: [
      new Option('--key <key>', 'send it to the run that waits on this key, now or later'),
      new Option('--tenant <id>', 'whose key: each tenant has its own'),
      new Option('--id <id>', "the signal's id; sent twice, it counts once"),
      new Option('--file <file>', 'a file that exports the signal, to check the data before it is sent'),
      ...CONNECTION,
    ],
    example: `perdure signal order-7 paid '{"amount": 40}'\n  perdure signal --key A-17 paid @payment.json --id evt_1`,
    load: () => import('./commands/signal.ts'),
  },
  {
    name: 'cancel',
    summary: 'Cancel a run, and undo its finished nodes',
    arguments: ID,
    options: CONNECTION,
    load: () => import('./commands/cancel.ts'),
  },
  {
    name: 'events',
    summary: "Print a run's events, from its start to its end",
    arguments: ID,
    options: [
      new Option('--after <cursor>', 'go on after this cursor, which --json gives with each event'),
      ...CONNECTION,
    ],
    load: () => import('./commands/events.ts'),
  },
  {
    name: 'pause',
    summary: 'Pause a run before its next step',
    arguments: ID,
    options: CONNECTION,
    load: () => import('./commands/pause.ts'),
  },
  {
    name: 'resume',
    summary: 'Go on with a paused, failed or cancelled run, or withdraw a pending pause',
    arguments: ID,
    options: [...SETTINGS, WAIT, ...CONNECTION],
    load: () => import('./commands/resume.ts'),
  },
  {
    name: 'edit',
    summary: "Change an open run's state",
    arguments: ID,
    options: [jsonOption('update', 'the change').makeOptionMandatory(), AS_NODE, ...CONNECTION],
    example: `perdure edit review-7 --update '{"approved": true}'`,
    load: () => import('./commands/edit.ts'),
  },
  {
    name: 'checkpoints',
    summary: "List a run's checkpoints",
    arguments: ID,
    options: CONNECTION,
    load: () => import('./commands/checkpoints.ts'),
  },
  {
    name: 'state',
    summary: "Print a run's state",
    arguments: ID,
    options: [new Option('--checkpoint <id>', 'as it was at this checkpoint'), ...CONNECTION],
    load: () => import('./commands/state.ts'),
  },
  {
    name: 'fork',
    summary: 'Start a new run from a checkpoint, and print its id',
    arguments: { '<run>': "the original run's id", '<checkpoint>': 'one of its checkpoints' },
    options: [
      jsonOption('update', 'a change to the state'),
      AS_NODE,
      new Option('--id <id>', "the new run's id"),
      ...SETTINGS,
      WAIT,
      ...CONNECTION,
    ],
    load: () => import('./commands/fork.ts'),
  },
  {
    name: 'delete',
    summary: 'Delete a run that has ended, and the blobs that only it needs',
    arguments: ID,
    options: CONNECTION,
    load: () => import('./commands/delete.ts'),
  },
  {
    name: 'thread send',
    summary: "Queue a turn, and print its run's id",
    arguments: THREAD,
    options: [
      ...INPUT,
      new Option('--id <id>', "the message's id; sent twice, it is handled once"),
      TENANT,
      new Option('--if-busy <what>', 'while another turn runs')
        .choices(['queue', 'reject', 'interrupt', 'steer'])
        .default('queue'),
      ...SETTINGS,
      WAIT,
      ...CONNECTION,
    ],
    example: `perdure thread send chat ada --input '{"messages": ["Hello"]}' --wait`,
    load: () => import('./commands/thread-send.ts'),
  },
  {
    name: 'thread list',
    summary: 'List threads, the latest first',
    arguments: { '[graph]': "only this graph's" },
    options: [TENANT, ...CONNECTION],
    load: () => import('./commands/thread-list.ts'),
  },
  {
    name: 'thread state',
    summary: "Print a thread's state after its latest turn",
    arguments: THREAD,
    options: [TENANT, ...CONNECTION],
    load: () => import('./commands/thread-state.ts'),
  },
  {
    name: 'thread delete',
    summary: 'Stop a thread, and delete it with its turns',
    arguments: THREAD,
    options: [TENANT, ...CONNECTION],
    load: () => import('./commands/thread-delete.ts'),
  },
  {
    name: 'schedule create',
    summary: 'Create a schedule; creating the same one again changes nothing',
    arguments: { '<graph>': "the graph's name" },
    options: [
      new Option('--id <id>', "the schedule's id").makeOptionMandatory(),
      new Option('--cron <expression>', 'minute, hour, day, month and weekday'),
      new Option('--time-zone <name>', 'for --cron (default: UTC)'),
      durationOption('--every <duration>', 'an interval, in place of --cron'),
      new Option('--overlap <what>', 'while the last run is still going')
        .choices(['skip', 'queue', 'interrupt', 'allow'])
        .default('skip'),
      ...INPUT,
      ...SETTINGS,
      ...CONNECTION,
    ],
    example: `perdure schedule create digest --id morning --cron '0 9 * * MON-FRI' --time-zone Europe/Berlin`,
    load: () => import('./commands/schedule-create.ts'),
  },
  {
    name: 'schedule list',
    summary: 'List schedules, with their next runs',
    options: CONNECTION,
    load: () => import('./commands/schedule-list.ts'),
  },
  {
    name: 'schedule pause',
    summary: 'Start no more runs until it is resumed',
    arguments: SCHEDULE,
    options: CONNECTION,
    load: () => import('./commands/schedule-pause.ts'),
  },
  {
    name: 'schedule resume',
    summary: 'Go on with a paused schedule',
    arguments: SCHEDULE,
    options: CONNECTION,
    load: () => import('./commands/schedule-resume.ts'),
  },
  {
    name: 'schedule delete',
    summary: 'Delete a schedule, and keep its runs',
    arguments: SCHEDULE,
    options: CONNECTION,
    load: () => import('./commands/schedule-delete.ts'),
  },
  {
    name: 'check',
    summary: 'Name the runs and threads that new code would strand',
    arguments: FILES,
    options: CONNECTION,
    load: () => import('./commands/check.ts'),
  },
  {
    name: 'doctor',
    summary: 'Examine the set-up, and explain what is broken',
    arguments: { '[files...]': 'graph files to load as well' },
    options: CONNECTION,
    load: () => import('./commands/doctor.ts'),
  },
  {
    name: 'gc',
    summary: 'Remove the blobs that nothing needs',
    options: [
      durationOption('--min-age <duration>', 'spare blobs written or reused more lately (default: 1h)'),
      new Option('--dry-run', 'count them, and remove nothing'),
      ...CONNECTION,
    ],
    load: () => import('./commands/gc.ts'),
  },
  {
    name: 'diagram',
    summary: 'Draw a graph',
    arguments: FILE,
    options: [
      new Option('--format <format>', "the diagram's language").choices(['mermaid', 'plantuml']).default('mermaid'),
      GRAPH,
    ],
    load: () => import('./commands/diagram.ts'),
  },
];
