// A receiver for bci-online's serial route, by the rules of outputs.md. No board has run it.
// PIN is high while the device should be on. Switch the device through an isolator, and give the
// pin a pull-down resistor, since it floats while the board restarts.

const int PIN = 7;
const char HAND[] = "left_hand";         // the class that this device serves
const unsigned long SILENCE_MS = 200;    // off when no message has come for so long
const unsigned long LONGEST_MS = 10000;  // off after so long, whatever is sent

char line[64];
unsigned int length = 0;
bool on = false;
unsigned long heard = 0, since = 0;

void setup() {
  digitalWrite(PIN, LOW);
  pinMode(PIN, OUTPUT);
  Serial.begin(115200);
}

void obey(char *text) {
  char *kind = strtok(text, " "), *value = strtok(NULL, " "), *mode = strtok(NULL, " ");
  if (!kind || !value || !mode) return;
  bool trigger = !strcmp(kind, "trigger");
  if (!trigger && strcmp(kind, "heartbeat")) return;
  heard = millis();
  if (strcmp(value, HAND)) {
    on = false;  // "off", or another class
  } else if (trigger && !on && (!strcmp(mode, "live") || !strcmp(mode, "check"))) {
    on = true;
    since = heard;
  }
}

void loop() {
  if (millis() - heard > SILENCE_MS || millis() - since > LONGEST_MS) on = false;
  if (Serial.available()) {
    char received = Serial.read();
    if (received == '\n') {
      line[length] = '\0';
      length = 0;
      obey(line);
    } else if (length < sizeof line - 1) {
      line[length++] = received;
    }
  }
  digitalWrite(PIN, on ? HIGH : LOW);
}
