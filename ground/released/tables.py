"""Classes of the schema that the sensors' declarations no longer give by these names."""

from ground.scenario import sensors
from ground.scenario.declared import fields_for, table_for
from telemetry_defs.dictionary.sensors import ACCELEROMETER, GYRO
from telemetry_defs.suite import keys_of

PositionSensor = vars(sensors)["Position"]
InertialSensor = table_for(
    "inertial_sensor", fields_for(key for key in keys_of(GYRO) if key in keys_of(ACCELEROMETER)), __name__
)
