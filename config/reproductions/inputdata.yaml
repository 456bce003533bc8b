# The influenza study that comes with the R package hhdynamics: 386 households.
# The data are under the GPL and are not shipped here. To get the file, in R:
#   install.packages("hhdynamics"); data(inputdata, package = "hhdynamics")
#   save(inputdata, file = "inputdata.rda")
# and point `data` at it.
seed: 1
analyses:
  # household_dynamics(inputdata, ~sex, ~age)
  inputdata:
    model: household_transmission
    data: ../shared/data/inputdata.rda
    columns: {household: hhID, infected: inf}
    options:
      default_priors: peer
      infectivity: [sex]
      susceptibility: [age]
      categorical: [sex, age]

  # household_dynamics(inputdata, ~sex, ~age, estimate_SI = TRUE)
  inputdata_serial_interval:
    model: household_transmission
    data: ../shared/data/inputdata.rda
    columns: {household: hhID, infected: inf}
    options:
      default_priors: peer
      infectivity: [sex]
      susceptibility: [age]
      categorical: [sex, age]
      serial_interval: estimate
