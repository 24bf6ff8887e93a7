import type { Scenario } from '../scenario.ts';
import { clone } from './clone.ts';

export const SCENARIOS: Readonly<Record<string, Scenario>> = { clone };
