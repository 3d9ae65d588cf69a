import type { Question } from '../../../graph/questions/question.ts';
import { answerHint } from '../input/read-answer.ts';
import type { CommonFlags } from '../options.ts';
import { commandLine } from './command-line.ts';
import { valueToJson } from './json.ts';
import { formatTime, indent, oneLine, table } from './text.ts';

/** All that a person needs to answer. */
export function describeQuestion(question: Question): string {
  const { id, prompt, data, options = [], schema, roles, deadline, refusal } = question;
  const choices = options.map(({ id, label, description }, at) => [`${at + 1})`, id, label, description ?? '']);
  const details = [
    prompt,
    data !== undefined && indent(typeof data === 'string' ? data : valueToJson(data), '│ '),
    choices.length > 0 && table(choices),
    answerHint(question).includes('JSON') && `Schema: ${JSON.stringify(schema)}`,
    roles && `Only for the roles: ${roles.join(', ')}.`,
    deadline && `Open until ${formatTime(deadline)}.`,
    refusal && `The latest answer was refused. ${refusal}`,
  ];
  return `? ${oneLine(id)}\n${indent(details.filter(Boolean).join('\n'))}`;
}

/** The command for each choice where there are few, and otherwise one to fill in. */
export function howToAnswer(flags: CommonFlags, runId: string, question: Question): string {
  const hint = answerHint(question);
  const choices = question.options?.map(({ id }) => id) ?? (hint === 'y/n' ? ['yes', 'no'] : []);
  const command = (value: string): string =>
    commandLine(flags, 'answer', [runId, question.id, value], { role: question.roles?.[0] });
  if (choices.length > 0 && choices.length <= 5)
    return indent(`Answer with one of:\n${indent(choices.map(command).join('\n'))}`);
  return indent(`Answer with ${choices.length > 0 ? "an option's id" : hint} for VALUE:\n${indent(command('VALUE'))}`);
}
